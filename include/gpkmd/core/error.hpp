#pragma once
#include <locale>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gpkmd {
/// The base of every exception that the library throws. The message names the cause and the remedy.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The data cannot be used: empty, too short, too large, not finite, mismatched or corrupt.
class DataError : public Error {
 public:
  using Error::Error;
};

/// An option or argument is invalid whatever the data are.
class OptionError : public Error {
 public:
  using Error::Error;
};

/// A numerical step failed, so that there is no result to return.
class NumericalError : public Error {
 public:
  using Error::Error;
};

/// A progress callback asked for the work to stop.
class Cancelled : public Error {
 public:
  using Error::Error;
};

namespace detail {
/// Joins words and numbers into one text, whatever the program's locale.
template <typename... Parts>
[[nodiscard]] std::string message(const Parts&... parts) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  (text << ... << parts);
  return text.str();
}
}  // namespace detail
}  // namespace gpkmd

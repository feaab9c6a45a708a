#pragma once
#include <locale>
#include <sstream>
#include <string>

namespace gpkmd::examples {
/// The parts as a stream prints them, whatever the locale.
template <typename... Parts>
std::string message(const Parts&... parts) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  (text << ... << parts);
  return text.str();
}
}  // namespace gpkmd::examples

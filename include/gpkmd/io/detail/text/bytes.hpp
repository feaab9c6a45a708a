#pragma once
#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <streambuf>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#else
#include <unistd.h>
#endif

#include <gpkmd/io/detail/text/text.hpp>

namespace gpkmd::io::detail {
/// Standard input, in the pieces in which it arrives. std::cin cannot say how much has arrived
/// unless the whole program gives up its link with stdio.
class StandardInput : public std::streambuf {
 protected:
  int_type underflow() override {
    for (;;) {
#ifdef _WIN32
      _setmode(0, _O_BINARY);
      const auto count = _read(0, buffer_.data(), static_cast<unsigned>(buffer_.size()));
#else
      const auto count = ::read(0, buffer_.data(), buffer_.size());
#endif
      if (count == 0) return traits_type::eof();
      if (count > 0) {
        setg(buffer_.data(), buffer_.data(), buffer_.data() + count);
        return traits_type::to_int_type(buffer_.front());
      }
      if (errno != EINTR) throw DataError("reading failed; check what feeds standard input");
    }
  }

 private:
  std::vector<char> buffer_ = std::vector<char>(std::size_t{1} << 16U);
};

/// A text in memory, without the copy that a string stream would make.
class HeldText : public std::streambuf {
 public:
  explicit HeldText(std::string text) : text_(std::move(text)) {
    setg(text_.data(), text_.data(), text_.data() + text_.size());
  }

 private:
  std::string text_;
};

/// A window on the unread bytes of a file or stream. It never waits for more than it needs.
class ByteInput {
 public:
  ByteInput(std::streambuf& stream, std::int64_t limit) : stream_(&stream), limit_(limit) {
    measure();
  }

  explicit ByteInput(std::unique_ptr<std::streambuf> stream)
      : owned_(std::move(stream)), stream_(owned_.get()), limit_(INT64_MAX) {}

  ByteInput(const std::string& path, std::int64_t limit) : limit_(limit) {
    if (path == "-") {
      owned_ = std::make_unique<StandardInput>();
    } else {
      std::error_code ignored;
      if (std::filesystem::is_directory(path, ignored))
        throw DataError("this is a folder; name the files in it");
      auto file = std::make_unique<std::filebuf>();
      if (file->open(path, std::ios::in | std::ios::binary) == nullptr) {
        throw DataError(std::filesystem::exists(path, ignored)
                            ? "the file cannot be opened; check its permissions"
                            : "there is no such file; check the path");
      }
      owned_ = std::move(file);
    }
    stream_ = owned_.get();
    measure();
  }

  /// The bytes that have arrived and are not consumed. Valid until more are fetched.
  [[nodiscard]] std::string_view held() const { return {buffer_.data() + first_, last_ - first_}; }
  void consume(std::size_t count) { first_ += count; }

  /// Waits for at least one more byte. False at the end.
  bool fetch() {
    if (ended_ || stream_->sgetc() == std::streambuf::traits_type::eof()) {
      ended_ = true;
      return false;
    }
    const auto wanted = std::clamp<std::streamsize>(stream_->in_avail(), 1, 1 << 16);
    if (first_ > 0) std::memmove(buffer_.data(), buffer_.data() + first_, last_ - first_);
    last_ -= first_;
    first_ = 0;
    buffer_.resize(std::max(buffer_.size(), last_ + static_cast<std::size_t>(wanted)));
    const auto count = stream_->sgetn(buffer_.data() + last_, wanted);
    last_ += static_cast<std::size_t>(count);
    fetched_ += count;
    check_size(fetched_);
    return count > 0;
  }

  /// The next `count` bytes, or fewer at the end, without consuming them.
  std::string_view peek(std::size_t count) {
    while (last_ - first_ < count && fetch()) {
    }
    return held().substr(0, count);
  }

  /// Bytes not yet consumed, or -1 for a pipe.
  [[nodiscard]] std::int64_t remaining() const { return size_ < 0 ? -1 : size_ - position(); }
  [[nodiscard]] std::int64_t position() const {
    return fetched_ - static_cast<std::int64_t>(last_ - first_);
  }

  /// Reads at an offset from the start, if remaining() is known. Sequential reading ends here.
  bool read_at(std::int64_t offset, char* bytes, std::int64_t count) {
    return stream_->pubseekpos(start_ + offset, std::ios::in) != std::streampos(-1) &&
           stream_->sgetn(bytes, count) == count;
  }

 private:
  void measure() {
    start_ = stream_->pubseekoff(0, std::ios::cur, std::ios::in);
    if (start_ < 0) return;
    const std::int64_t end = stream_->pubseekoff(0, std::ios::end, std::ios::in);
    stream_->pubseekpos(start_, std::ios::in);
    if (end > start_) size_ = end - start_;
    check_size(size_);
  }

  void check_size(std::int64_t bytes) const {
    if (bytes > limit_) {
      throw DataError(message("the input is larger than the limit of ", limit_,
                              " bytes; split it, stream it, or raise --max-file-bytes"));
    }
  }

  std::unique_ptr<std::streambuf> owned_;
  std::streambuf* stream_ = nullptr;
  std::string buffer_;
  std::size_t first_ = 0, last_ = 0;
  std::int64_t limit_, start_ = -1, size_ = -1, fetched_ = 0;
  bool ended_ = false;
};

/// An unsigned integer of up to 8 bytes, whatever the machine's own byte order.
inline std::uint64_t load_unsigned(const char* bytes, std::size_t size, bool big_endian = false) {
  std::uint64_t value = 0;
  for (std::size_t byte = 0; byte < size; ++byte)
    value = (value << 8U) | static_cast<unsigned char>(bytes[big_endian ? byte : size - 1 - byte]);
  return value;
}

/// The two's complement value of the low `size` bytes.
inline std::int64_t as_signed(std::uint64_t bits, std::size_t size) {
  const std::uint64_t sign = std::uint64_t{1} << (8 * size - 1);
  return static_cast<std::int64_t>((bits ^ sign) - sign);
}

template <typename Float, typename Bits>
Float as_float(Bits bits) {
  static_assert(sizeof(Float) == sizeof(Bits));
  Float value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}
}  // namespace gpkmd::io::detail

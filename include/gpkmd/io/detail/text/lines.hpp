#pragma once
#include <cstdint>
#include <string>
#include <string_view>

#include <gpkmd/io/detail/text/bytes.hpp>
#include <gpkmd/io/detail/text/text.hpp>
#include <gpkmd/io/options.hpp>

namespace gpkmd::io::detail {
/// Splits input at LF, CR LF or CR, and turns UTF-16 into UTF-8. Other bytes pass unchanged, since
/// `printable` tells UTF-8 from Windows-1252 in the few places where text is kept.
class LineReader {
 public:
  LineReader(ByteInput& input, const ReadOptions& options)
      : input_(input), encoding_(options.encoding), limit_(options.limits.line_bytes) {
    const std::string_view start = input_.peek(4);
    if (start == std::string_view("\xFF\xFE\0\0", 4) ||
        start == std::string_view("\0\0\xFE\xFF", 4))
      throw DataError("the text is UTF-32, which is not supported; save it as UTF-8");
    if (begins_with(start, "\xEF\xBB\xBF")) {
      use_mark(Encoding::utf8, 3);
    } else if (begins_with(start, "\xFF\xFE")) {
      use_mark(Encoding::utf16le, 2);
    } else if (begins_with(start, "\xFE\xFF")) {
      use_mark(Encoding::utf16be, 2);
    } else if (encoding_ == Encoding::detect) {
      detect_unmarked_utf16();
    }
  }

  /// The next line without its ending, valid until the next call. False at the end.
  bool next(std::string_view& line) {
    finish_line_end();
    std::size_t end = 0;
    std::size_t searched = 0;
    while ((end = find_end(searched)) == std::string_view::npos) {
      searched = input_.held().size() / unit() * unit();
      check_length(searched);
      if (!input_.fetch()) break;
    }
    const std::string_view held = input_.held();
    if (held.empty()) return false;
    line = held.substr(0, end);
    check_length(line.size());
    const bool ended = end != std::string_view::npos;
    after_return_ = ended && unit_at(held, end) == '\r';
    input_.consume(line.size() + (ended ? unit() : 0));
    if (unit() == 2 || encoding_ == Encoding::windows1252) line = decoded(line);
    ++number_;
    return true;
  }

  /// The bytes that have arrived, from the start of the next line, for a caller that finds the
  /// line's end as it reads. Empty if they would need decoding.
  std::string_view unread() {
    if (unit() == 2 || encoding_ == Encoding::windows1252) return {};
    if (after_return_ && !input_.held().empty()) finish_line_end();
    return input_.held().substr(0, static_cast<std::size_t>(limit_));
  }

  /// Passes over a line of unread(), given its length and the byte that ends it.
  void skip_line(std::size_t length, char ending) {
    input_.consume(length + 1);
    after_return_ = ending == '\r';
    ++number_;
  }

  /// Whether a whole line has arrived, so that next() will not wait.
  [[nodiscard]] bool ready() const {
    const std::string_view held = input_.held();
    const bool pending = after_return_ && held.size() >= unit() && unit_at(held, 0) == '\n';
    return find_end(pending ? unit() : 0) != std::string_view::npos;
  }

  /// Consumes the LF of a CR LF pair. That is put off, so that a lone CR never waits.
  void finish_line_end() {
    if (!after_return_) return;
    const std::string_view next = input_.peek(unit());
    if (next.size() == unit() && unit_at(next, 0) == '\n') input_.consume(unit());
    after_return_ = false;
  }

  /// The 1-based number of the last line returned.
  [[nodiscard]] std::int64_t number() const { return number_; }
  /// Bytes in a code unit.
  [[nodiscard]] std::size_t unit() const {
    return encoding_ == Encoding::utf16le || encoding_ == Encoding::utf16be ? 2 : 1;
  }

 private:
  void use_mark(Encoding encoding, std::size_t size) {
    encoding_ = encoding;
    input_.consume(size);
  }

  /// Digits and separators in UTF-16 have a zero in every other byte.
  void detect_unmarked_utf16() {
    const std::string_view start = input_.peek(64);
    std::array<std::size_t, 2> zeros = {0, 0};
    for (std::size_t at = 0; at < start.size(); ++at) zeros[at % 2] += start[at] == '\0' ? 1 : 0;
    if (zeros[1] > start.size() / 8 + 4 * zeros[0]) encoding_ = Encoding::utf16le;
    if (zeros[0] > start.size() / 8 + 4 * zeros[1]) encoding_ = Encoding::utf16be;
  }

  [[nodiscard]] std::uint32_t unit_at(std::string_view bytes, std::size_t at) const {
    return static_cast<std::uint32_t>(
        load_unsigned(bytes.data() + at, unit(), encoding_ == Encoding::utf16be));
  }

  [[nodiscard]] std::size_t find_end(std::size_t from) const {
    const std::string_view held = input_.held();
    if (unit() == 2) {
      for (std::size_t at = from; at + 1 < held.size(); at += 2)
        if (unit_at(held, at) == '\n' || unit_at(held, at) == '\r') return at;
      return std::string_view::npos;
    }
    // Short pieces keep a file with no LF at all from being searched to its end for each line.
    constexpr std::size_t piece_size = 512;
    for (; from < held.size(); from += piece_size) {
      const std::string_view piece = held.substr(from, piece_size);
      const std::size_t feed = piece.find('\n');
      const std::size_t end = std::min(feed, piece.substr(0, feed).find('\r'));
      if (end != std::string_view::npos) return from + end;
    }
    return std::string_view::npos;
  }

  std::string_view decoded(std::string_view bytes) {
    text_.clear();
    if (unit() == 1) {
      while (!bytes.empty()) append_utf8(text_, take_character(bytes, false));
      return text_;
    }
    for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
      std::uint32_t code = unit_at(bytes, at);
      if (code >> 10U == 0x36 && at + 3 < bytes.size() && unit_at(bytes, at + 2) >> 10U == 0x37) {
        at += 2;
        code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit_at(bytes, at) & 0x3FFU);
      }
      append_utf8(text_, code >> 11U == 0x1B ? 0xFFFD : code);
    }
    if (bytes.size() % 2 != 0) append_utf8(text_, 0xFFFD);
    return text_;
  }

  void check_length(std::size_t bytes) const {
    if (static_cast<std::int64_t>(bytes) > limit_) {
      throw DataError(message("line ", number_ + 1, " is longer than the limit of ", limit_,
                              " bytes; if this really is a table, raise --max-line-bytes"));
    }
  }

  ByteInput& input_;
  Encoding encoding_;
  std::int64_t limit_, number_ = 0;
  bool after_return_ = false;
  std::string text_;
};
}  // namespace gpkmd::io::detail

#pragma once
#include <optional>
#include <string>
#include <string_view>

#include <gpkmd/io/detail/table/labview_headers.hpp>
#include <gpkmd/io/detail/table/table_head.hpp>
#include <gpkmd/io/detail/text/lines.hpp>

namespace gpkmd::io::detail {
/// The rows of a table: lines, joined where a quoted cell holds a line break, with a way to put
/// rows back once they have been looked at.
class TextRows {
 public:
  TextRows(ByteInput& input, const ReadOptions& options)
      : lines_(input, options),
        limit_(static_cast<std::size_t>(options.limits.line_bytes)),
        finds_head_(options.skip_lines == 0 && !options.header_rows) {}

  /// The next row, valid until the next call. False at the end.
  bool next(std::string_view& row) {
    if (!returned_.empty()) return take_first(returned_, row);
    do {
      if (!next_line(row)) return false;
      if (number_ == 1 && finds_head_ && LabviewHeaders::opens_file(row)) labview_.emplace();
    } while (labview_ && labview_->hides(row, number_));
    if (ends_inside_quotes(row)) join_quoted(row);
    return true;
  }

  /// As LineReader's, but empty while there are rows that come first.
  std::string_view unread() {
    if (!returned_.empty() || !ahead_.empty()) return {};
    const std::string_view bytes = lines_.unread();
    const bool tagged = labview_ && !bytes.empty() && LabviewHeaders::may_open_tag(bytes.front());
    return tagged ? std::string_view() : bytes;
  }
  void skip_line(std::size_t length, char ending) {
    lines_.skip_line(length, ending);
    number_ = lines_.number();
  }

  /// The next calls return this row again, ahead of any that were put back before it.
  void put_back(TextLine row) { returned_.push_front(std::move(row)); }

  [[nodiscard]] bool ready() const {
    return !returned_.empty() || !ahead_.empty() || lines_.ready();
  }
  /// The line on which the last row began.
  [[nodiscard]] std::int64_t number() const { return number_; }
  [[nodiscard]] bool is_utf16() const { return lines_.unit() == 2; }
  /// What the headers so far said, if the text is a LabVIEW measurement file.
  [[nodiscard]] const std::optional<LabviewHeaders>& labview() const { return labview_; }

 private:
  bool next_line(std::string_view& line) {
    if (!ahead_.empty()) return take_first(ahead_, line);
    if (!lines_.next(line)) return false;
    number_ = lines_.number();
    return true;
  }

  bool take_first(TextLines& queue, std::string_view& row) {
    current_ = std::move(queue.front().text);
    number_ = queue.front().number;
    queue.pop_front();
    row = current_;
    return true;
  }

  /// A quote that is not closed within a few lines is damage, and must not swallow good rows.
  void join_quoted(std::string_view& row) {
    constexpr std::size_t most_lines = 16;
    std::string joined(row);
    current_ = joined;
    for (std::size_t count = 0; count < most_lines && joined.size() < limit_; ++count) {
      if (count == ahead_.size()) {
        std::string_view line;
        if (!lines_.next(line)) break;
        ahead_.push_back({std::string(line), lines_.number()});
      }
      (joined += ' ') += ahead_[count].text;
      if (!has_part(ahead_[count].text, "\"") || ends_inside_quotes(joined)) continue;
      ahead_.erase(ahead_.begin(), ahead_.begin() + static_cast<std::ptrdiff_t>(count) + 1);
      current_ = std::move(joined);
      break;
    }
    row = current_;
  }

  LineReader lines_;
  std::size_t limit_;
  bool finds_head_;  // Lines that the user counts must all be seen.
  std::optional<LabviewHeaders> labview_;
  TextLines returned_, ahead_;
  std::string current_;
  std::int64_t number_ = 0;
};
}  // namespace gpkmd::io::detail

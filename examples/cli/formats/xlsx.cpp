// Office Open XML workbooks (ECMA-376): a ZIP archive of XML parts.
#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "cli/formats/decode.hpp"
#include "cli/formats/xml_archive.hpp"

namespace gpkmd::cli {
namespace {
/// What a cell's number format shows of a count of days.
enum class Shown : std::uint8_t { number, date, clock, date_and_clock };

/// -1 unless the text starts with a whole number.
std::int64_t whole_number(std::string_view text) {
  std::int32_t value = -1;
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

Shown built_in_format(std::int64_t id) {
  if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47) || id == 32 || id == 33) return Shown::clock;
  if ((id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58))
    return Shown::date;
  return id == 22 ? Shown::date_and_clock : Shown::number;
}

/// Quoted or escaped text and settings in brackets say nothing, except for [h], [m] and [s].
Shown custom_format(std::string_view code) {
  bool date = false, clock = false;
  for (std::size_t at = 0; at < code.size(); ++at) {
    const int letter = std::tolower(static_cast<unsigned char>(code[at]));
    if (letter == '\\' || letter == '_' || letter == '*') ++at;
    if (letter == '"' || letter == '[') {
      const std::size_t end = std::min(code.find(letter == '"' ? '"' : ']', at + 1), code.size());
      clock = clock || (letter == '[' && code.find_first_not_of("hmsHMS", at + 1) == end);
      at = end;
    }
    date = date || letter == 'y' || letter == 'd';
    clock = clock || letter == 'h' || letter == 's';
  }
  if (date) return clock ? Shown::date_and_clock : Shown::date;
  return clock ? Shown::clock : Shown::number;
}

/// A count of days in ISO 8601, with all that it holds, whatever the format shows of it.
/// @param epoch  the count at which 1970 starts.
std::string spell_days(double days, Shown shown, double epoch) {
  // Spreadsheets keep 15 digits, which is 9 us of a date, so only larger departures are meant.
  const double whole_days = std::floor(days);
  const double exact = (days - whole_days) * 86400e6;
  const double rounded = 1e3 * std::round(exact / 1e3);
  const auto micros = static_cast<long long>(whole_days) * 86'400'000'000 +
                      std::llround(std::abs(exact - rounded) < 10 ? rounded : exact);
  const long long seconds = micros / 1'000'000;
  std::array<char, 64> text{};
  // A time of day that runs past midnight, or a duration, has no date.
  if (shown != Shown::date && days < 1000) {
    std::snprintf(text.data(), text.size(), "%02lld:%02lld:%02lld", seconds / 3600,
                  seconds / 60 % 60, seconds % 60);
  } else {
    const auto unix_time = static_cast<std::time_t>(seconds - std::llround(epoch) * 86400);
    std::tm parts{};
    gmtime_r(&unix_time, &parts);
    const bool date_alone = shown == Shown::date && days == whole_days;
    std::strftime(text.data(), text.size(), date_alone ? "%Y-%m-%d" : "%Y-%m-%d %H:%M:%S", &parts);
  }
  if (micros % 1'000'000 == 0) return text.data();
  std::string fraction = std::to_string(1'000'000 + micros % 1'000'000);
  fraction.erase(fraction.find_last_not_of('0') + 1)[0] = '.';
  return text.data() + fraction;
}

class Workbook {
 public:
  Workbook(const std::string& path, const io::Limits& limits)
      : archive_(path, limits), limits_(limits) {
    if (archive_.has("xl/workbook.bin"))
      throw DataError("this is a binary Excel workbook (.xlsb); save it as .xlsx or CSV");
    if (!archive_.has("xl/workbook.xml"))
      throw DataError(
          "this is a ZIP archive, but no Excel workbook; unpack it, or save the table as CSV");
    read_sheet_list();
    if (!styles_part_.empty()) read_styles();
    if (!strings_part_.empty()) read_strings();
  }

  std::vector<std::string> names;

  Sheet read(std::size_t index) {
    Sheet sheet(limits_);
    std::int64_t row = -1, column = -1, style = 0;
    std::string type, value;
    bool phonetic = false;
    const auto open = [&](std::string_view name, XmlAttributes attributes) {
      if (name == "c") {
        column = column_of(attributes["r"], column + 1);
        style = std::max<std::int64_t>(whole_number(attributes["s"]), 0);
        type = attributes["t"];
        value.clear();
      } else if (name == "row") {
        const std::int64_t number = whole_number(attributes["r"]);
        row = number > 0 ? number - 1 : row + 1;
        column = -1;
      }
      phonetic = phonetic || name == "rPh";
    };
    const auto close = [&](std::string_view name, std::string_view text) {
      if ((name == "v" || (name == "t" && !phonetic)) && value.size() < longest_cell) value += text;
      if (name == "rPh") phonetic = false;
      if (name != "c" || value.empty()) return;
      if (type == "s") return sheet.add(row, column, shared_string(whole_number(value)), false);
      const bool is_value = type.empty() || type == "n" || type == "d" || type == "b";
      if (is_value && value.find_first_of("\t\r\n\"") != std::string::npos)
        value = printable(value);
      sheet.add(row, column, is_value && type != "d" ? as_shown(value, style) : value, is_value);
    };
    archive_.parse(parts_[index], {open, close});
    return sheet;
  }

 private:
  static constexpr std::size_t longest_cell = 400, most_entries = 100'000;

  /// "AB12" is in column 27.
  static std::int64_t column_of(std::string_view reference, std::int64_t otherwise) {
    std::int64_t column = 0;
    for (const char letter : reference.substr(0, 4))
      if (letter >= 'A' && letter <= 'Z') column = 26 * column + (letter - 'A' + 1);
    return column > 0 ? column - 1 : otherwise;
  }

  [[nodiscard]] std::string as_shown(const std::string& number, std::int64_t style) const {
    const Shown shown =
        style < static_cast<std::int64_t>(styles_.size()) ? styles_[style] : Shown::number;
    if (shown == Shown::number) return number;
    const double days = std::strtod(number.c_str(), nullptr);
    constexpr double last_date = 2'958'465;
    return days >= 0 && days < last_date ? spell_days(days, shown, epoch_) : number;
  }

  [[nodiscard]] std::string_view shared_string(std::int64_t index) const {
    if (index < 0 || index + 1 >= static_cast<std::int64_t>(string_starts_.size()))
      throw DataError(
          "the workbook is corrupt: a cell refers to a text that it lacks; save it again");
    return std::string_view(strings_).substr(string_starts_[index],
                                             string_starts_[index + 1] - string_starts_[index]);
  }

  void read_sheet_list() {
    std::map<std::string, std::string, std::less<>> worksheets;
    const auto relation = [&](std::string_view name, XmlAttributes attributes) {
      const std::string target(attributes["Target"]);
      if (name != "Relationship" || target.empty() || target.size() > longest_cell ||
          worksheets.size() > most_entries)
        return;
      const std::string part = target[0] == '/' ? target.substr(1) : "xl/" + target;
      const std::string_view type = attributes["Type"].substr(attributes["Type"].rfind('/') + 1);
      if (type == "worksheet") worksheets.emplace(attributes["Id"].substr(0, longest_cell), part);
      if (type == "styles" && archive_.has(part)) styles_part_ = part;
      if (type == "sharedStrings" && archive_.has(part)) strings_part_ = part;
    };
    archive_.parse("xl/_rels/workbook.xml.rels", {relation, {}});
    const auto entry = [&](std::string_view name, XmlAttributes attributes) {
      if (name == "workbookPr" &&
          (attributes["date1904"] == "1" || attributes["date1904"] == "true"))
        epoch_ = 24'107;
      const auto found = worksheets.find(attributes["id"]);
      if (name != "sheet" || found == worksheets.end()) return;
      names.push_back(printable(attributes["name"].substr(0, longest_cell)));
      parts_.push_back(std::move(found->second));
      worksheets.erase(found);
    };
    archive_.parse("xl/workbook.xml", {entry, {}});
  }

  void read_styles() {
    std::map<std::int64_t, Shown> custom;
    bool of_cells = false;
    const auto open = [&](std::string_view name, XmlAttributes attributes) {
      const std::int64_t id = whole_number(attributes["numFmtId"]);
      if (name == "numFmt" && custom.size() < most_entries)
        custom[id] = custom_format(attributes["formatCode"]);
      if (name == "xf" && of_cells && styles_.size() < most_entries)
        styles_.push_back(custom.count(id) > 0 ? custom[id] : built_in_format(id));
      of_cells = of_cells || name == "cellXfs";
    };
    const auto close = [&](std::string_view name, std::string_view) {
      of_cells = of_cells && name != "cellXfs";
    };
    archive_.parse(styles_part_, {open, close});
  }

  void read_strings() {
    bool phonetic = false;
    const auto open = [&](std::string_view name, XmlAttributes) {
      phonetic = phonetic || name == "rPh";
    };
    const auto close = [&](std::string_view name, std::string_view text) {
      if (name == "t" && !phonetic && strings_.size() - string_starts_.back() < longest_cell)
        strings_ += text;
      if (name == "rPh") phonetic = false;
      if (name == "si") string_starts_.push_back(strings_.size());
      if (static_cast<std::int64_t>(strings_.size() + 8 * string_starts_.size()) >
          unpacked_limit(limits_) / 4)
        throw_unpacks_too_far(limits_);
    };
    archive_.parse(strings_part_, {open, close});
  }

  XmlArchive archive_;
  io::Limits limits_;
  std::vector<std::string> parts_;
  std::string styles_part_, strings_part_;
  std::vector<Shown> styles_;
  std::string strings_;
  std::vector<std::size_t> string_starts_{0};
  double epoch_ = 25'569;
};
}  // namespace

io::Decoded decode_xlsx(const std::string& path, const io::ReadOptions& options) {
  Workbook workbook(path, options.limits);
  return choose_sheet(
      "xlsx", workbook.names, [&](std::size_t sheet) { return workbook.read(sheet); }, options);
}
}  // namespace gpkmd::cli

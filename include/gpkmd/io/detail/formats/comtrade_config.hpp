#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/source.hpp>
#include <gpkmd/io/detail/text/fields.hpp>
#include <gpkmd/io/detail/text/lines.hpp>

// The configuration of a COMTRADE record (IEEE C37.111-1991, -1999 and -2013).
namespace gpkmd::io::detail {
struct ComtradeAnalog {
  std::string name, phase, unit;
  /// The value is gain x stored + offset.
  double gain = 1, offset = 0;
  double skew_microseconds = 0;
  /// The transformer's primary over its secondary rating, or NaN; the side stored, 'p', 's' or 0.
  double ratio = missing_value;
  char side = 0;
};

/// Samples up to the number `last` follow each other at `hertz`.
struct ComtradeRate {
  double hertz = 0;
  std::int64_t last = 0;
};

struct ComtradeConfig {
  std::string station, revision = "1991";
  std::vector<ComtradeAnalog> analogs;
  std::vector<std::string> statuses;
  std::vector<ComtradeRate> rates;
  /// "ascii", "binary", "binary32" or "float32".
  std::string data_type;
  /// Seconds since 1970 at the first sample, or 0; seconds in one unit of a sample's stamp.
  double start = 0, stamp_unit = 1e-6;
};

/// The rest of a line such as "--- file type: DAT BINARY: 1024 ---", in lower case; else empty.
inline std::string cff_section(std::string_view line) {
  if (!begins_with(trimmed(line), "--")) return {};
  const std::string text = lowered(line);
  const std::size_t at = text.find("file type");
  if (at == std::string::npos) return {};
  return text.substr(std::min(text.find_first_not_of(": ", at + 9), text.size()));
}

class ComtradeConfigParser {
 public:
  ComtradeConfigParser(LineReader& lines, const Limits& limits) : lines_(lines), limits_(limits) {}

  /// Reads up to the line with the data type.
  ComtradeConfig parse() {
    advance("the station's name", 1);
    config_.station = printable(cells_[0]);
    if (cells_.size() > 2 && all_digits(cells_.back()))
      config_.revision = printable(cells_.back(), 8);
    advance("the channel counts", 3);
    const std::int64_t analogs = count(without_letter(cells_[1]), "the number of analog channels");
    const std::int64_t statuses = count(without_letter(cells_[2]), "the number of status channels");
    check_column_count(analogs + statuses, limits_);
    for (std::int64_t channel = 0; channel < analogs; ++channel) read_analog();
    for (std::int64_t channel = 0; channel < statuses; ++channel) {
      advance("a status channel", 2);
      config_.statuses.push_back(printable(cells_[1]));
    }
    advance("the line frequency", 1);
    if (filled_width(cells_) > 1)
      fail("the line frequency was expected; the channel counts are wrong");
    read_rates();
    advance("the time of the first sample", 1);
    read_start();
    advance("the time of the trigger", 1);
    advance("the data type", 1);
    config_.data_type = lowered(cells_[0]);
    if (!is_one_of(config_.data_type, "ascii|binary|binary32|float32"))
      fail(in_quotes(cells_[0]) + " is not ASCII, BINARY, BINARY32 or FLOAT32");
    return config_;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw DataError(message("line ", lines_.number(), " of the COMTRADE configuration: ", cause,
                            "; export the record again"));
  }

  void advance(const std::string& what, std::size_t least) {
    std::string_view line;
    if (!lines_.next(line)) fail("it ends before " + what);
    split_fields(line, ',', cells_, 64);
    if (cells_.size() < least) fail(in_quotes(line) + " has too few fields for " + what);
  }

  static std::string_view without_letter(std::string_view cell) {
    if (!cell.empty() && is_letter(cell.back())) cell.remove_suffix(1);
    return trimmed(cell);
  }

  [[nodiscard]] double number(std::string_view cell, const std::string& what) const {
    const double value = number_or_nan(cell);
    if (std::isnan(value)) fail(what + ", " + in_quotes(cell) + ", is not a number");
    return value;
  }

  [[nodiscard]] std::int64_t count(std::string_view cell, const std::string& what) const {
    const double value = number(cell, what);
    if (value < 0 || value > 1e12 || !is_whole(value))
      fail(what + ", " + in_quotes(cell) + ", is not a count");
    return static_cast<std::int64_t>(value);
  }

  /// n, name, phase, circuit, unit, a, b, skew, min, max; from 1999 also primary, secondary, side.
  void read_analog() {
    advance("an analog channel", 7);
    cells_.resize(std::max<std::size_t>(filled_width(cells_), 13));
    if (cells_.size() > 13) {
      // Some recorders leave commas in a name. Decimal commas would shift the fields too, but put
      // a number where the unit belongs.
      const auto extra = static_cast<std::ptrdiff_t>(cells_.size()) - 13;
      if (is_one_of(lowered(cells_.back()), "p|s")) {
        if (kind_of_cell(cells_[4 + extra]) == CellKind::number)
          fail("an analog channel has more than 13 fields, as decimal commas would give");
        cells_[1] = {cells_[1].data(),
                     static_cast<std::size_t>(cells_[1 + extra].data() - cells_[1].data()) +
                         cells_[1 + extra].size()};
        cells_.erase(cells_.begin() + 2, cells_.begin() + 2 + extra);
      }
    }
    ComtradeAnalog analog{printable(cells_[1]), printable(cells_[2]), printable(cells_[4])};
    analog.gain = number(cells_[5], "the multiplier");
    analog.offset = cells_[6].empty() ? 0 : number(cells_[6], "the offset");
    if (double skew = 0; parse_number(cells_[7], '.', skew)) analog.skew_microseconds = skew;
    const double secondary = number_or_nan(cells_[11]);
    if (secondary > 0) analog.ratio = number_or_nan(cells_[10]) / secondary;
    if (is_one_of(lowered(cells_[12]), "p|s")) analog.side = to_lower(cells_[12].front());
    config_.analogs.push_back(std::move(analog));
  }

  void read_rates() {
    advance("the number of sample rates", 1);
    const std::int64_t rates = count(cells_[0], "the number of sample rates");
    if (rates > 999) fail("there are more than 999 sample rates");
    bool lengths = false;
    for (std::int64_t rate = 0; rate < std::max<std::int64_t>(rates, 1); ++rate) {
      advance("a sample rate", 2);
      const double hertz = number(cells_[0], "the sample rate");
      if (hertz < 0 || hertz > 1e15 || (hertz > 0 && hertz < 1e-15))
        fail("the sample rate " + in_quotes(cells_[0]) + " is out of range");
      const std::int64_t last = count(cells_[1], "the last sample number");
      lengths = lengths || (rate > 0 && last > 0 && last < config_.rates.back().last);
      config_.rates.push_back({rates == 0 ? 0 : hertz, last});
    }
    // Some recorders give the length of each stretch, where the standard asks for its end.
    for (std::size_t rate = 1; rate < config_.rates.size(); ++rate)
      if (lengths || config_.rates[rate].last == 0)
        config_.rates[rate].last += config_.rates[rate - 1].last;
  }

  /// The date only aligns several files, so one that cannot be read is no error.
  void read_start() {
    if (cells_.size() < 2) return;
    const std::size_t point = cells_[1].find('.');
    if (point != std::string_view::npos && cells_[1].size() - point > 7) config_.stamp_unit = 1e-9;
    const auto date = parse_stamp(cells_[0]);
    const auto clock = parse_stamp(cells_[1]);
    if (!date || !clock) return;
    auto usual = DateOrder::day_month_year;
    auto other = DateOrder::month_day_year;
    if (config_.revision == "1991") std::swap(usual, other);
    auto day = day_number(date->date, date->order == DateOrder::detect ? usual : date->order);
    if (!day) day = day_number(date->date, other);
    config_.start = static_cast<double>(86400 * day.value_or(0) + clock->seconds) + clock->fraction;
  }

  LineReader& lines_;
  const Limits& limits_;
  Fields cells_;
  ComtradeConfig config_;
};

/// The seconds by which a time code such as -5h30 or +1 is ahead of UTC; 0 if it is not one.
inline double time_code_seconds(std::string_view code) {
  const std::size_t mark = std::min(code.find_first_of("hHtT"), code.size());
  const double hours = std::abs(number_or_nan(code.substr(0, mark)));
  const double minutes = mark + 1 < code.size() ? number_or_nan(code.substr(mark + 1)) : 0;
  if (!(hours <= 14 && minutes >= 0 && minutes < 60)) return 0;
  return (begins_with(code, "-") ? -60 : 60) * (60 * hours + minutes);
}

/// Reads a .cfg, or a .cff up to its data.
inline ComtradeConfig read_comtrade_config(LineReader& lines, const Limits& limits,
                                           bool single_file) {
  std::string_view line;
  const auto skip_to = [&](const std::string& section) {
    while (!begins_with(cff_section(line), section))
      if (!lines.next(line))
        throw DataError("the .cff file has no " + section + " section; export the record again");
  };
  if (single_file) skip_to("cfg");
  ComtradeConfig config = ComtradeConfigParser(lines, limits).parse();
  if (!lines.next(line)) line = {};
  if (const double multiplier = number_or_nan(trimmed(line)); multiplier > 0 && multiplier < 1e30)
    config.stamp_unit *= multiplier;
  if (config.revision >= "2013" && config.start != 0 && cff_section(line).empty() &&
      lines.next(line))
    config.start -= time_code_seconds(trimmed(line.substr(0, line.find(','))));
  if (single_file) {
    skip_to("dat");
    lines.finish_line_end();
  }
  return config;
}
}  // namespace gpkmd::io::detail

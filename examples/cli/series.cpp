#include "cli/series.hpp"

#include <algorithm>
#include <cmath>
#include <ostream>

#include <gpkmd/core/error.hpp>

#include "cli/input.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
SeriesWriter::SeriesWriter(std::ostream& stream, const std::vector<io::Record>& records,
                           const std::vector<std::string>& suffixes)
    : stream_(stream), records_(records) {
  std::vector<std::string> header{std::isnan(records[0].sample_period) ? "sample" : "time"};
  if (records.size() > 1) header.emplace_back("record");
  const auto add = [&](io::Channel channel, const std::string& suffix) {
    channel.name += suffix;
    header.push_back(csv_text(label(channel)));
  };
  for (const io::Channel& channel : records[0].channels) {
    add(channel, records[0].is_complex() ? " real" : "");
    if (records[0].is_complex()) add(channel, " imag");
  }
  for (const std::string& suffix : suffixes)
    for (const io::Channel& channel : records[0].channels) add(channel, ' ' + suffix);
  stream_ << csv_line(header);
}

void SeriesWriter::write(Index record, const Eigen::VectorXd& times, const Eigen::MatrixXcd& values,
                         const std::vector<Eigen::MatrixXd>& more) {
  const double start = std::isnan(records_[record].start) ? 0 : records_[record].start;
  std::vector<std::string> cells;
  for (Index sample = 0; sample < times.size() && stream_; ++sample) {
    cells = {with_digits(start + times(sample), 14)};
    if (records_.size() > 1) cells.push_back(std::to_string(record + 1));
    for (const Complex value : values.col(sample)) {
      cells.push_back(csv_number(value.real()));
      if (records_[0].is_complex()) cells.push_back(csv_number(value.imag()));
    }
    for (const Eigen::MatrixXd& group : more)
      for (const double value : group.col(sample)) cells.push_back(csv_number(value));
    stream_ << csv_line(cells);
  }
}

void for_each_run(Index samples, const std::function<void(Index, Index)>& visit) {
  constexpr Index longest = 4096;
  for (Index first = 0; first < samples; first += longest)
    visit(first, std::min(longest, samples - first));
}

void write_samples(std::ostream& stream, const std::vector<io::Record>& records) {
  SeriesWriter writer(stream, records);
  for (Index at = 0; at < static_cast<Index>(records.size()); ++at) {
    const io::Record& record = records[at];
    Eigen::VectorXd times = sample_times(record);
    if (std::isnan(record.sample_period))
      times.setLinSpaced(0, static_cast<double>(times.size() - 1));
    for_each_run(times.size(), [&](Index first, Index count) {
      Eigen::MatrixXcd values;
      if (record.is_complex()) {
        values = record.complex_values.middleCols(first, count);
      } else {
        values = record.values.middleCols(first, count).cast<Complex>();
      }
      writer.write(at, times.segment(first, count), values);
    });
  }
}

Eigen::VectorXd forecast_times(const io::Record& record, const Settings& settings) {
  const double last = record.time(record.samples() - 1) - record.start;
  const double seconds = settings.forecast_seconds.value_or(last / 4);
  const double count = std::max(1.0, std::round(seconds / record.sample_period));
  const auto limit = static_cast<double>(settings.read.limits.values);
  if (count * static_cast<double>(record.channels.size()) > limit)
    throw OptionError(message("a forecast of ", seconds, " s holds more than ",
                              settings.read.limits.values,
                              " numbers; shorten --forecast or raise --max-values"));
  Eigen::VectorXd times(static_cast<Index>(count));
  for (Index step = 0; step < times.size(); ++step)
    times(step) = last + static_cast<double>(step + 1) * record.sample_period;
  return times;
}
}  // namespace gpkmd::cli

#include "cli/description.hpp"

#include <cmath>

#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
std::string extent(const io::Record& record) {
  std::string text = counted(static_cast<Index>(record.channels.size()),
                             record.is_complex() ? "complex channel" : "channel") +
                     ", " + counted(record.samples(), "sample");
  if (std::isnan(record.sample_period)) return text + ", with no times (give --dt or --rate)";
  text += (record.is_even() ? " at " : " unevenly spaced, at about ") +
          with_digits(1 / record.sample_period, 7) + " Hz";
  if (record.samples() > 0)
    text += ", from " + with_digits(record.time(0), 7) + " to " +
            with_digits(record.time(record.samples() - 1), 7) + " s";
  return text;
}
}  // namespace

std::vector<std::string> important_notes(const std::vector<io::Record>& records) {
  std::vector<std::string> notes;
  for (const io::Record& record : records)
    for (const io::Note& note : record.notes)
      if (note.important)
        notes.push_back(records.size() > 1 ? record.source + ": " + note.text : note.text);
  return notes;
}

Eigen::VectorXd sample_times(const io::Record& record) {
  if (!record.is_even()) return record.times;
  Eigen::VectorXd times(record.samples());
  for (Index sample = 0; sample < times.size(); ++sample)
    times(sample) = static_cast<double>(sample) * record.sample_period;
  return times;
}

std::string describe(const io::Record& record) {
  return printable(record.source) + ": " + extent(record) + '\n';
}

std::string label(const io::Channel& channel) {
  const auto holds = [&](char open, char close) {
    return channel.name.find(open + channel.unit + close) != std::string::npos;
  };
  if (channel.unit.empty() || holds('[', ']') || holds('(', ')')) return channel.name;
  return channel.name + " [" + channel.unit + "]";
}

plot::ReportInfo report_info(const Settings& settings, const std::vector<io::Record>& records) {
  plot::ReportInfo info;
  info.inputs = settings.files;
  info.options = settings.command_line;
  info.notes = important_notes(records);
  if (records.empty()) return info;
  std::vector<std::string> extents;
  for (const io::Record& record : records) {
    extents.push_back(extent(record));
    info.record_names.push_back(record.source);
  }
  info.window = joined(extents, "; ");
  for (const io::Channel& channel : records[0].channels) {
    info.channel_names.push_back(channel.name);
    info.channel_units.push_back(channel.unit);
  }
  return info;
}
}  // namespace gpkmd::cli

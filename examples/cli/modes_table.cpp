#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/core/error.hpp>

#include "cli/input.hpp"
#include "cli/mode_columns.hpp"
#include "cli/modes_output.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
// What fits on a screen; --all lifts these limits. Channels are cut only where that saves a third.
constexpr std::size_t shapes_side_by_side = 4;
constexpr std::size_t most_channels = 16;
constexpr std::size_t most_events = 6;
constexpr std::size_t most_backbone_points = 5;

/// The modes' places, with each harmonic under its strongest parent.
std::vector<std::size_t> family_order(const std::vector<Mode>& modes) {
  const auto key = [&](std::size_t row) {
    std::size_t head = modes[row].made_of.empty() ? row : modes.size();
    for (const ModeMultiple& parent : modes[row].made_of)
      head = std::min(head, static_cast<std::size_t>(parent.mode - 1));
    return std::pair(head, !modes[row].made_of.empty());
  };
  std::vector<std::size_t> order(modes.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t first, std::size_t second) { return key(first) < key(second); });
  return order;
}

/// The excitation, unless it is free, and the flags.
std::string remarks(const Mode& mode) {
  std::vector<std::string> names = mode.flags.names();
  for (std::string& name : names)
    if (name == "harmonic" && !mode.made_of.empty()) name += " (" + made_of_text(mode) + ')';
  if (mode.excitation != Excitation::free) names.insert(names.begin(), name_of(mode.excitation));
  return joined(names, ", ");
}

/// What the remarks mean, once each.
std::string legend(const std::vector<Mode>& modes) {
  std::set<std::string> lines;
  for (const Mode& mode : modes) {
    for (const std::string& flag : mode.flags.names())
      lines.insert(flag + ": " + explain_flag(flag));
    if (mode.excitation == Excitation::forced) {
      lines.insert("forced: a steady tone, not a mode; look for its source, as it has no damping");
    } else if (mode.decay_rate.upper < 0 && !mode.flags.ambient) {
      lines.insert("Negative damping or decay: the mode grows");
    }
    if (mode.excitation == Excitation::random)
      lines.insert("random: noise keeps driving it, which its damping allows for");
  }
  std::string text;
  for (const std::string& line : lines) text += "  " + line + ".\n";
  return text;
}

std::string mode_rows(const Findings& findings) {
  const std::string interval = with_digits(100 * findings.fit.confidence, 6) + "% interval";
  Table table("rrlrlrrl");
  table.add({"Mode", "Frequency [Hz]", interval, "Damping [%]", interval, "Decay [1/s]",
             "Energy [%]", "Flags"});
  for (const std::size_t row : family_order(findings.fit.modes)) {
    const Mode& mode = findings.fit.modes[row];
    const IntervalText frequency = frequency_text(mode);
    const IntervalText damping = damping_percent_text(mode);
    const bool oscillates = mode.frequency_hz.value != 0;
    const bool is_tone = mode.excitation == Excitation::forced;
    const bool is_damped = oscillates && !is_tone;
    table.add({std::to_string(row + 1), frequency.value,
               oscillates ? frequency.range : "no oscillation", is_damped ? damping.value : "-",
               is_damped ? damping.range : "", is_tone ? "-" : decay_text(mode).value,
               with_decimals(100 * mode.energy_share, 1), remarks(mode)});
  }
  return table.text() + legend(findings.fit.modes);
}

/// The range of each nonlinear mode, and a few points of its backbone.
std::string backbone_rows(const Findings& findings, bool show_all) {
  const std::string interval = with_digits(100 * findings.fit.confidence, 6) + "% interval";
  std::string text;
  int number = 0;
  for (const Mode& mode : findings.fit.modes) {
    ++number;
    if (mode.backbone.empty()) continue;
    text += message("\nMode ", number, " ranges over ", frequency_range_text(mode), " Hz and ",
                    damping_percent_range_text(mode), "% damping:\n");
    Table table("rrrlrl");
    table.add({"Time [s]", "Amplitude [%]", "Frequency [Hz]", interval, "Damping [%]", interval});
    const std::size_t count = mode.backbone.size();
    const std::size_t shown = show_all ? count : std::min(count, most_backbone_points);
    for (std::size_t at = 0; at < shown; ++at) {
      const BackbonePoint& point = mode.backbone[at == 0 ? 0 : at * (count - 1) / (shown - 1)];
      Mode there;
      there.frequency_hz = point.frequency_hz;
      there.damping_ratio = point.damping_ratio;
      const IntervalText frequency = frequency_text(there);
      const IntervalText damping = damping_percent_text(there);
      table.add({with_digits(findings.records[point.record].start + point.time, 5),
                 with_decimals(100 * point.amplitude, 0), frequency.value, frequency.range,
                 damping.value, damping.range});
    }
    text += table.text();
  }
  return text;
}

/// The channels, from the one that shows the mode most clearly. Unlike the order of the magnitudes,
/// this does not depend on the channels' units.
std::vector<Index> by_clarity(const Mode& mode, Index record) {
  std::vector<Index> channels(mode.shape.rows());
  std::iota(channels.begin(), channels.end(), 0);
  std::stable_sort(channels.begin(), channels.end(), [&](Index first, Index second) {
    return mode.angle_margin(first, record) < mode.angle_margin(second, record);
  });
  return channels;
}

std::string shape_text(const Mode& mode, Index channel, Index reference, Index record) {
  const Complex entry = mode.shape(channel, record);
  const std::string magnitude = with_digits(std::abs(entry), 4);
  if (std::abs(entry) <= mode.magnitude_margin(channel, record))
    return '(' + magnitude + ")       ";
  const double turn = degrees(std::arg(entry) - std::arg(mode.shape(reference, record)));
  const std::string angle = with_decimals(std::remainder(turn, 360), 0);
  return magnitude + " at " + std::string(4 - std::min<std::size_t>(4, angle.size()), ' ') + angle;
}

/// The fit, and the shapes of the modes from `first` on, in at most `limit` channels.
std::string shape_block(const Findings& findings, Index record, std::size_t first,
                        std::size_t limit) {
  const std::size_t end = std::min(first + shapes_side_by_side, findings.fit.modes.size());
  std::vector<std::string> header{"Channel", "Fit [dB]"};
  std::vector<std::vector<Index>> rankings;
  for (std::size_t mode = first; mode < end; ++mode) {
    header.push_back(message("Mode ", mode + 1));
    rankings.push_back(by_clarity(findings.fit.modes[mode], record));
  }
  std::set<Index> shown;
  for (std::size_t rank = 0; rank < findings.channels().size(); ++rank)
    for (const std::vector<Index>& ranking : rankings)
      if (shown.size() < limit) shown.insert(ranking[rank]);

  Table table("lr");
  table.add(header);
  for (const Index channel : shown) {
    std::vector<std::string> row{label(findings.channels()[channel]),
                                 with_decimals(findings.fit.fit_db(channel, record), 1)};
    for (std::size_t mode = first; mode < end; ++mode)
      row.push_back(
          shape_text(findings.fit.modes[mode], channel, rankings[mode - first][0], record));
    table.add(row);
  }
  return table.text();
}

std::string shape_rows(const Findings& findings, bool show_all) {
  const std::size_t channels = findings.channels().size();
  const std::size_t modes = findings.fit.modes.size();
  const std::size_t shown_channels =
      show_all || channels <= 3 * most_channels / 2 ? channels : most_channels;
  const std::size_t shown_modes = show_all ? modes : std::min(modes, shapes_side_by_side);
  std::string text =
      "Shapes: the magnitude where the fit begins, and the angle in degrees from the channel that\n"
      "shows the mode most clearly; in brackets where it cannot be told from zero.\n";
  if (std::any_of(findings.fit.modes.begin(), findings.fit.modes.end(),
                  [](const Mode& mode) { return mode.excitation == Excitation::random; }))
    text += "A random mode's magnitude is its root-mean-square amplitude.\n";
  for (Index record = 0; record < findings.fit.fit_db.cols(); ++record) {
    if (findings.records.size() > 1) text += '\n' + printable(findings.records[record].source);
    for (std::size_t first = 0; first < shown_modes; first += shapes_side_by_side)
      text += '\n' + shape_block(findings, record, first, shown_channels);
  }
  if (shown_channels < channels || shown_modes < modes)
    text += message("Shown: ", shown_channels, " of ", channels, " channels, ", shown_modes, " of ",
                    modes, " modes. --all shows the rest.\n");
  return text;
}

std::string fit_line(const Findings& findings) {
  std::vector<double> fits(findings.fit.fit_db.data(),
                           findings.fit.fit_db.data() + findings.fit.fit_db.size());
  std::sort(fits.begin(), fits.end());
  const double median = (fits[(fits.size() - 1) / 2] + fits[fits.size() / 2]) / 2;
  std::string text = "Fit (signal to noise): " + with_decimals(median, 1) + " dB";
  if (fits.size() > 1)
    text += " in the median, from " + with_decimals(fits.front(), 1) + " to " +
            with_decimals(fits.back(), 1);
  return text + ".\n";
}

std::string choices_line(const ModalChoices& choices) {
  const std::string trend = choices.trend_degree < 0 ? "no offset"
                            : choices.trend_degree == 0
                                ? "an offset"
                                : message("a trend of degree ", choices.trend_degree);
  const std::string noise = choices.noise_order == 0
                                ? "white noise"
                                : message("coloured noise of order ", choices.noise_order);
  return message("Model: ", counted(choices.order, "damped sinusoid"), ", ", trend, " and ", noise,
                 "; proposals at delay ", choices.delay, " and decimation ", choices.decimation,
                 ".\n");
}

/// Lists what happened in the records; spell(item, record) says what and when.
template <typename Item, typename Spell>
std::string event_rows(const Findings& findings, const std::vector<Item>& events,
                       const std::string& title, bool show_all, const Spell& spell) {
  if (events.empty()) return {};
  const std::size_t shown = show_all ? events.size() : std::min(events.size(), most_events);
  std::string text = title + ": " + std::to_string(events.size()) + '\n';
  for (std::size_t at = 0; at < shown; ++at) {
    const io::Record& record = findings.records[events[at].record];
    const std::string where = findings.records.size() > 1 ? " in " + record.source : "";
    text += "  " + printable(spell(events[at], record) + where) + '\n';
  }
  if (shown < events.size())
    text += message("  ... and ", events.size() - shown, " more (--all)\n");
  return text;
}

std::string damage_rows(const Findings& findings, bool show_all) {
  const auto when = [](const io::Record& record, Index sample) {
    return with_digits(record.time(sample), 7) + " s";
  };
  const auto spike_text = [&](const Spike& spike, const io::Record& record) {
    return record.channels[spike.channel].name + " at " + when(record, spike.sample);
  };
  const auto gap_text = [&](const Gap& gap, const io::Record& record) {
    return record.channels[gap.channel].name + " at " + when(record, gap.first) + ", " +
           counted(gap.count, "sample");
  };
  const auto skip_text = [&](const Skip& skip, const io::Record& record) {
    return "from " + when(record, skip.next_sample - 1) + " to " + when(record, skip.next_sample);
  };
  const auto clipping_text = [](const Clipping& clipping, const io::Record& record) {
    return record.channels[clipping.channel].name + ", " + counted(clipping.count, "sample");
  };
  return event_rows(findings, findings.fit.clipped, "Clipped channels, fitted within their range",
                    show_all, clipping_text) +
         event_rows(findings, findings.fit.spikes, "Spikes set aside", show_all, spike_text) +
         event_rows(findings, findings.fit.gaps, "Gaps left out of the fit", show_all, gap_text) +
         event_rows(findings, findings.fit.skips, "Stretches without rows", show_all, skip_text);
}

/// The stretches that were fitted, unless they are the whole records.
std::string stretch_rows(const Findings& findings, bool show_all) {
  const std::vector<Event>& events = findings.fit.events;
  const auto is_whole = [&](const Event& event) {
    const io::Record& record = findings.records[event.record];
    return event.from == 0 &&
           record.start + event.to > record.time(record.samples() - 1) - record.sample_period / 2;
  };
  if (std::all_of(events.begin(), events.end(), is_whole)) return {};
  return event_rows(findings, events, "Events fitted", show_all,
                    [](const Event& event, const io::Record& record) {
                      return "from " + with_digits(record.start + event.from, 7) + " s to " +
                             with_digits(record.start + event.to, 7) + " s";
                    });
}
}  // namespace

std::string modes_table(const Findings& findings, bool show_all) {
  std::string text;
  for (const io::Record& record : findings.records) text += describe(record);
  if (!findings.fit.modes.empty()) {
    text += '\n' + mode_rows(findings) + backbone_rows(findings, show_all) + '\n' +
            shape_rows(findings, show_all) + '\n' + fit_line(findings);
  } else if (findings.fit.choices.unexplained) {
    text += "\nNothing fits: the record does not look like noise, but no model explains it.\n\n";
  } else {
    text += "\nNo modes: no oscillation stands out from the noise in this window and band.\n\n";
  }
  return text + choices_line(findings.fit.choices) + stretch_rows(findings, show_all) +
         damage_rows(findings, show_all);
}
}  // namespace gpkmd::cli

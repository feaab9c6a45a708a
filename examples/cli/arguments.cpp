#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <locale>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>

#include "cli/console.hpp"
#include "cli/formats/decode.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
using Text = const std::string&;

constexpr Index paper_delay = 15;
constexpr unsigned most_threads = 1024;

/// The whole of `text` as a number. CLI11's own conversion takes "", "nan" and octal.
template <typename Number>
Number parse_number(Text flag, Text text) {
  std::istringstream input(text);
  input.imbue(std::locale::classic());
  Number number{};
  if (!(input >> number) || !input.eof())
    throw OptionError(message(flag, " takes ", std::is_integral_v<Number> ? "a whole" : "a",
                              " number, not '", text, "'"));
  return number;
}

std::vector<std::string> split_at_commas(Text list) {
  std::vector<std::string> items(1);
  for (const char letter : list) {
    if (letter == ',') {
      items.emplace_back();
    } else {
      items.back() += letter;
    }
  }
  return items;
}

/// Adds flags to one command, under one heading of its help.
class Flags {
 public:
  Flags(CLI::App& command, std::string heading) : command_(command), heading_(std::move(heading)) {}

  CLI::Option* value(Text flag, Text kind, Text help, const std::function<void(Text)>& take) {
    const auto callback = [take](const CLI::results_t& values) {
      for (Text each : values) take(each);
      return true;
    };
    return command_.add_option(flag, callback, help)->type_name(kind)->group(heading_);
  }

  CLI::Option* toggle(Text flag, Text help, std::function<void()> take) {
    return command_.add_flag_callback(flag, std::move(take), help)
        ->disable_flag_override()
        ->group(heading_);
  }

  CLI::Option* off(Text flag, Text help, bool& target) {
    return toggle(flag, help, [&target] { target = false; });
  }

  CLI::Option* text(Text flag, Text kind, Text help, std::string& target) {
    return value(flag, kind, help, [flag, &target](Text given) {
      if (given.empty()) throw OptionError(flag + " was given an empty value");
      target = given;
    });
  }

  template <typename Target>
  CLI::Option* real(Text flag, Text kind, Text help, Target& target) {
    return value(flag, kind, help,
                 [flag, &target](Text given) { target = parse_number<double>(flag, given); });
  }

  template <typename Target>
  CLI::Option* count(Text flag, Text help, Target& target) {
    return value(flag, "N", help,
                 [flag, &target](Text given) { target = parse_number<std::int64_t>(flag, given); });
  }

  /// Takes 0.03 or 3%.
  CLI::Option* fraction(Text flag, Text help, double& target) {
    return value(flag, "P", help, [flag, &target](Text given) {
      const bool percent = !given.empty() && given.back() == '%';
      target = percent ? parse_number<double>(flag, given.substr(0, given.size() - 1)) / 100
                       : parse_number<double>(flag, given);
    });
  }

  template <typename Choice, typename Target>
  CLI::Option* choice(Text flag, Text help, Target& target,
                      const std::vector<std::pair<const char*, Choice>>& choices) {
    std::string names;
    for (const auto& each : choices) names.append(names.empty() ? "" : "|").append(each.first);
    return value(flag, names, help, [flag, names, choices, &target](Text given) {
      const auto found = std::find_if(choices.begin(), choices.end(),
                                      [&](const auto& each) { return given == each.first; });
      if (found == choices.end())
        throw OptionError(message(flag, " takes ", names, ", not '", given, "'"));
      target = found->second;
    });
  }

 private:
  CLI::App& command_;
  std::string heading_;
};

void add_selection(CLI::App& command, Settings& settings) {
  io::ReadOptions& read = settings.read;
  Flags flags(command, "What to read");
  flags.real("--from", "S", "Start, in seconds after the first row", read.from);
  flags.real("--to", "S", "End, in seconds after the first row", read.to);
  flags
      .value("--channels", "LIST", "Names, globs or 1-based columns: 'Gen*,8,19-35'",
             [&read](Text list) {
               for (Text item : split_at_commas(list)) {
                 if (item.empty())
                   throw OptionError("--channels has an empty item: '" + list + "'");
                 read.channels.push_back(item);
               }
             })
      ->take_all();
  flags.choice<Combine>("--as", "Files are more channels of one event, or more events",
                        settings.combine,
                        {{"channels", Combine::channels}, {"records", Combine::records}});
  auto* period = flags.real("--dt", "S", "Seconds between samples, if the file has no times",
                            read.sample_period);
  flags
      .value("--rate", "HZ", "Samples per second, in place of --dt",
             [&read](Text given) {
               const auto rate = parse_number<double>("--rate", given);
               if (!(rate > 0)) throw OptionError("--rate must be positive, not " + given);
               read.sample_period = 1 / rate;
             })
      ->excludes(period);
  flags.text("--time", "COLUMN", "The time column's name or number, or 'none'", read.time_column);
  flags.text("--sheet", "NAME", "Of a workbook [the first with a table of numbers]", read.sheet);
}

char delimiter_named(Text name) {
  if (name == "comma") return ',';
  if (name == "semicolon") return ';';
  if (name == "tab" || name == "\\t") return '\t';
  if (name == "space") return ' ';
  if (name.size() == 1) return name[0];
  throw OptionError("--delimiter takes comma, semicolon, tab, space or one character, not '" +
                    name + "'");
}

void add_file_format(CLI::App& command, io::ReadOptions& read) {
  Flags flags(command, "Where a file is ambiguous (the message names the flag)");
  flags.text("--time-unit", "s|ms|us|ns|min|h|d", "The unit of a numeric time column",
             read.time_unit);
  flags.toggle("--exact-stamps", "The stamps are the true times, however they bunch",
               [&read] { read.exact_stamps = true; });
  flags.choice<io::DateOrder>("--date-order", "What 01/02/03 means", read.date_order,
                              {{"dmy", io::DateOrder::day_month_year},
                               {"mdy", io::DateOrder::month_day_year},
                               {"ymd", io::DateOrder::year_month_day}});
  flags.choice<io::DecimalMark>(
      "--decimal", "The decimal mark", read.decimal_mark,
      {{"point", io::DecimalMark::point}, {"comma", io::DecimalMark::comma}});
  flags.value("--delimiter", "NAME", "comma, semicolon, tab, space or one character",
              [&read](Text name) { read.delimiter = delimiter_named(name); });
  flags
      .choice<io::Encoding>("--encoding", "utf-8, utf-16le, utf-16be or windows-1252",
                            read.encoding,
                            {{"utf-8", io::Encoding::utf8},
                             {"utf-16le", io::Encoding::utf16le},
                             {"utf-16be", io::Encoding::utf16be},
                             {"windows-1252", io::Encoding::windows1252}})
      ->type_name("NAME");
  flags.count("--skip-lines", "Ignore this many lines at the top", read.skip_lines);
  flags.count("--header-rows", "Rows of names and units", read.header_rows);
  flags.toggle("--skip-bad-rows", "Corrupt rows become gaps, not an error",
               [&read] { read.skip_bad_rows = true; });
  flags.choice<io::TimeAxis>("--time-axis", "NPY, MAT: what a sample is [the longer axis]",
                             read.time_axis,
                             {{"rows", io::TimeAxis::rows}, {"columns", io::TimeAxis::columns}});
  flags.choice<io::TransformerSide>(
      "--side", "COMTRADE: the transformers' side [as stored]", read.side,
      {{"primary", io::TransformerSide::primary}, {"secondary", io::TransformerSide::secondary}});
}

void add_repairs_and_limits(CLI::App& command, io::ReadOptions& read) {
  io::Repairs& repairs = read.repairs;
  Flags flags(command, "Switching the reader's repairs off");
  flags.off("--no-unwrap", "Leave whole turns in phase angles", repairs.unwrap_angles);
  flags.off("--keep-zeros", "A frequency of 0 is a value, not a drop-out", repairs.zero_dropouts);
  flags.off("--keep-counters", "Keep counters and status words", repairs.drop_counters);
  flags.off("--keep-constant", "Keep constant channels", repairs.drop_constant);
  flags.off("--keep-duplicates", "Keep copies of earlier channels", repairs.drop_duplicates);
  flags.toggle("--raw", "All of these", [&repairs] { repairs = io::Repairs::none(); });

  Flags limits(command, "Limits on the input");
  const auto limit = [&](Text flag, Text what, std::int64_t& target) {
    limits.count(flag, message(what, " [", target, "]"), target);
  };
  limit("--max-file-bytes", "A file that is read whole", read.limits.file_bytes);
  limit("--max-line-bytes", "One line of text", read.limits.line_bytes);
  limit("--max-columns", "Columns of a file", read.limits.columns);
  limit("--max-values", "Numbers held at once", read.limits.values);
}

void add_results(CLI::App& command, Settings& settings, Command which) {
  Flags flags(command, "Results");
  auto* json = flags.toggle("--json", "JSON in place of the table",
                            [&settings] { settings.format = Format::json; });
  flags
      .toggle("--csv", "CSV in place of the table", [&settings] { settings.format = Format::csv; })
      ->excludes(json);
  if (which != Command::info) {
    flags.toggle("--all", "Every mode and channel in the table, not only the leading ones",
                 [&settings] { settings.show_all = true; });
    flags.text("--report", "FILE.html", "Write a self-contained report", settings.report_path);
  }
  if (which != Command::track)
    flags.text("--save-samples", "FILE.csv", "Write the samples as read", settings.samples_path);
  if (which == Command::modes || which == Command::ritz) {
    flags.text("--save-fit", "FILE.csv", "Write the reconstruction", settings.fit_path);
    auto* forecast =
        flags.text("--save-forecast", "FILE.csv", "Write a forecast", settings.forecast_path);
    flags
        .real("--forecast", "S", "Its length [a quarter of the record]", settings.forecast_seconds)
        ->needs(forecast);
  }
  flags.value(
      "--threads", "N", "The most threads to use; only track uses several [all cores]",
      [&settings](Text given) {
        const auto threads = parse_number<std::int64_t>("--threads", given);
        if (threads < 1 || threads > most_threads)
          throw OptionError(message("--threads takes 1 to ", most_threads, ", not ", given));
        settings.threads = static_cast<unsigned>(threads);
      });
}

void add_estimator(CLI::App& command, ModalOptions& modal) {
  Flags flags(command, "The estimator");
  flags.value("--band", "LOW,HIGH", "Report only these frequencies, in Hz; either may be left out",
              [&modal](Text given) {
                const std::vector<std::string> ends = split_at_commas(given);
                if (ends.size() != 2)
                  throw OptionError("--band takes LOW,HIGH such as 0.1,2.5, not '" + given + "'");
                if (!ends[0].empty())
                  modal.min_frequency_hz = parse_number<double>("--band", ends[0]);
                if (!ends[1].empty())
                  modal.max_frequency_hz = parse_number<double>("--band", ends[1]);
              });
  flags.count("--order", "Fit this many modes [as many as the data support]", modal.order);
  flags.count("--delay", "The delay of the stage that proposes modes [automatic]", modal.delay);
  flags
      .choice<Trend>("--trend", "auto, none, constant, linear or quadratic [auto]", modal.trend,
                     {{"auto", Trend::automatic},
                      {"none", Trend::none},
                      {"constant", Trend::constant},
                      {"linear", Trend::linear},
                      {"quadratic", Trend::quadratic}})
      ->type_name("NAME");
  flags
      .choice<Excitation>("--excitation",
                          "free: the modes ring down; random: noise drives them [auto]",
                          modal.excitation,
                          {{"auto", Excitation::automatic},
                           {"free", Excitation::free},
                           {"random", Excitation::random}})
      ->type_name("NAME");
  flags.fraction("--confidence",
                 message("Of the intervals and bands [", 100 * modal.confidence, "%]"),
                 modal.confidence);
  flags.fraction("--false-alarm-rate",
                 message("The chance that noise adds a mode [", 100 * modal.false_alarm_rate, "%]"),
                 modal.false_alarm_rate);
  flags.off("--keep-spikes", "Do not set isolated outliers aside", modal.remove_spikes);
  flags.off("--keep-lead-in", "Fit a quiet stretch before the disturbance too", modal.skip_lead_in);
}

void add_decomposition(CLI::App& command, Settings& settings) {
  Flags flags(command, "The decomposition");
  flags.toggle("--paper", message("The paper's set-up and table; the delay is then ", paper_delay),
               [&settings] { settings.paper = true; });
  flags.count("--delay", "Past samples that predict the next [automatic]", settings.kmd.delay);
  Index& limit = settings.kmd.gp.max_training_size;
  flags.count("--max-size", message("The most Ritz values; time grows as its cube [", limit, "]"),
              limit);
}

void add_tracking(CLI::App& command, TrackOptions& track) {
  Flags flags(command, "Tracking");
  flags.real("--window", "S", message("The length of a window [", track.window, "]"), track.window);
  flags.real("--step", "S", "From one window to the next [half a window]", track.step);
  flags.fraction(
      "--alarm-threshold",
      message("Alarm on damping that is surely below this [", 100 * track.alarm_threshold, "%]"),
      track.alarm_threshold);
}

void add_command(CLI::App& program, Settings& settings, Command which, Text name, Text purpose,
                 Text example) {
  CLI::App& command = *program.add_subcommand(name, purpose);
  command.callback([&settings, which] { settings.command = which; });
  command.footer("Example:\n  gpkmd " + name + " " + example);
  command
      .add_option("FILE", settings.files,
                  "Delimited text, Excel, MAT, WAV, NPY or COMTRADE; - is standard input")
      ->type_name("")
      ->required();
  add_selection(command, settings);
  if (which == Command::track) add_tracking(command, settings.track);
  add_results(command, settings, which);
  if (which == Command::modes || which == Command::track) add_estimator(command, settings.modal);
  if (which == Command::ritz) add_decomposition(command, settings);
  add_file_format(command, settings.read);
  add_repairs_and_limits(command, settings.read);
}

/// The call as a shell would take it, for the report.
std::string spell_call(int count, const char* const* arguments) {
  std::string line = "gpkmd";
  for (int at = 1; at < count; ++at) {
    const std::string word = arguments[at];
    if (word.find_first_of(" \"'*?;&|<>()$`\\") == std::string::npos) {
      line += ' ' + word;
      continue;
    }
    line += " '";
    for (const char letter : word) line += letter == '\'' ? "'\\''" : std::string(1, letter);
    line += '\'';
  }
  return line;
}

/// Settles what depends on more than one flag.
void complete(Settings& settings) {
  if (std::count(settings.files.begin(), settings.files.end(), "-") > 1)
    throw OptionError("standard input can be read only once; give - once");
  if (settings.forecast_seconds && !(*settings.forecast_seconds > 0))
    throw OptionError("--forecast takes a positive number of seconds");
  if (settings.paper) {
    KmdOptions paper = paper_options(settings.kmd.delay.value_or(paper_delay));
    paper.gp.max_training_size = settings.kmd.gp.max_training_size;
    settings.kmd = std::move(paper);
  }
  settings.track.modal = settings.modal;
  add_decoders(settings.read);
  settings.read.require_sample_period = settings.command != Command::info;
}

constexpr const char* getting_started = R"(From a file to a report:
  gpkmd info event.csv                     check what was understood
  gpkmd modes event.csv --from 12 --to 30 --report event.html

Choose --from and --to so that they hold the ringdown, after the disturbance has ended.
'gpkmd COMMAND --help' lists a command's flags. The exit status is 0 on success (also with
no modes, or with an alarm), 1 for bad data and 2 for a wrong call.)";
}  // namespace

std::optional<Settings> parse_arguments(int count, const char* const* arguments) {
  Settings settings;
  CLI::App program("Finds the oscillations in a noisy multichannel record.", "gpkmd");
  program.get_formatter()->column_width(30);
  program.get_formatter()->label("SUBCOMMAND", "COMMAND");
  program.set_version_flag("--version", message("gpkmd ", version));
  program.require_subcommand(0, 1);
  add_command(program, settings, Command::modes, "modes",
              "Frequency, damping and shape of each mode, with intervals",
              "event.csv --from 12 --to 30 --channels 'Gen*' --report event.html");
  add_command(program, settings, Command::track, "track",
              "Modes over time in a sliding window, with a damping alarm",
              "day1.csv day2.csv --window 20 --step 2 --json");
  add_command(program, settings, Command::info, "info", "What the reader understood of a file",
              "relay.cfg --save-samples relay.csv");
  add_command(program, settings, Command::ritz, "ritz",
              "The paper's decomposition: every Ritz value, no error bars",
              "speeds.csv --paper --delay 15");
  program.footer(getting_started);
  try {
    program.parse(count, arguments);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    program.exit(request, text, text);
    print(text.str());
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    const auto commands = program.get_subcommands();
    if (!commands.empty())
      throw OptionError(
          message(error.what(), "; see 'gpkmd ", commands[0]->get_name(), " --help'"));
  }
  if (program.get_subcommands().empty())
    throw OptionError(
        "start with a command: modes, track, info or ritz, as in 'gpkmd modes FILE'; see "
        "'gpkmd --help'");
  settings.command_line = spell_call(count, arguments);
  complete(settings);
  return settings;
}
}  // namespace gpkmd::cli

#include "cli/input.hpp"

#include <gpkmd/io/read.hpp>

#include "cli/console.hpp"

namespace gpkmd::cli {
std::vector<io::Record> read_records(const Settings& settings) {
  std::vector<io::Record> records;
  if (settings.files.size() == 1) {
    records.push_back(io::read(settings.files[0], settings.read));
  } else if (settings.combine == Combine::records) {
    records = io::read_as_records(settings.files, settings.read);
  } else {
    if (!settings.combine)
      tell("note",
           "the files are read as more channels of one event; for several events of one "
           "system, give --as records");
    records.push_back(io::read_as_channels(settings.files, settings.read));
  }
  if (settings.command == Command::info) return records;  // Its results are the notes.
  for (const std::string& note : important_notes(records)) tell("note", note);
  return records;
}
}  // namespace gpkmd::cli

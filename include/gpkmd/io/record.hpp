#pragma once
#include <string>
#include <vector>

#include <gpkmd/core/types.hpp>

namespace gpkmd::io {
/// Text in these types is valid UTF-8 without control characters. It comes from the file, so it
/// still has to be escaped for HTML, JSON or a spreadsheet.
struct Channel {
  std::string name;       ///< Unique within a record.
  std::string unit;       ///< Empty if unknown.
  Index column = 0;       ///< 1-based, in its file; for COMTRADE, the channel's place in the .cfg.
  double resolution = 0;  ///< The step to which the stored values are rounded; 0 if unknown.
};

/// Something that the reader detected, repaired or left out.
struct Note {
  /// A stable key: "format", "time", "clock", "gap", "bad_row", "unwrap", "dropout" or "left_out".
  std::string topic;
  std::string text;
  /// True if the data were changed or the reading rests on an assumption, so that the note should
  /// be shown with any result. False if it only describes the file.
  bool important = false;
};

/// The selected channels and window of a file.
struct Record {
  std::string source;  ///< The path, or the name given for a stream.
  std::string format;  ///< "delimited", "npy", "comtrade", or what a decoder calls it.
  std::vector<Channel> channels;

  /// Channels x samples, with NaN at gaps. Exactly one of the two is filled.
  Eigen::MatrixXd values;
  Eigen::MatrixXcd complex_values;
  /// True if the file stores 32-bit (or shorter) floats.
  bool single_precision = false;

  /// Seconds between samples; the median step if the sampling is not even.
  double sample_period = 0;
  /// Empty if the sampling is even. Otherwise each sample's time, in seconds after the first
  /// sample, never decreasing.
  Eigen::VectorXd times;
  /// The time of the first sample, in seconds after the file's earliest row.
  double start = 0;
  /// The stamp of the file's earliest row, in seconds on the file's own clock: since 1970 for dates
  /// and Unix time, since midnight for clock times. 0 where the file has no stamps.
  double origin = 0;

  std::vector<Note> notes;

  [[nodiscard]] bool is_complex() const { return complex_values.size() > 0; }
  [[nodiscard]] bool is_even() const { return times.size() == 0; }
  [[nodiscard]] Index samples() const {
    return is_complex() ? complex_values.cols() : values.cols();
  }
  /// The time of a sample, in seconds after the file's earliest row.
  [[nodiscard]] double time(Index sample) const {
    return start + (is_even() ? static_cast<double>(sample) * sample_period : times(sample));
  }
};

/// Consecutive samples of a stream, on its even grid.
struct Block {
  /// The grid index of the first column; sample 0 is the file's first row. It can lie beyond the
  /// end of the block before: the samples between are missing.
  Index first_sample = 0;
  /// Channels x samples, with NaN at empty cells. At most one is filled; neither is in a block
  /// that only carries notes.
  Eigen::MatrixXd values;
  Eigen::MatrixXcd complex_values;
  /// What happened just before the first sample. The topic "bad_row" marks lost data, and "clock" a
  /// clock that was set or sticks.
  std::vector<Note> notes;
  /// The seconds by which the file's clock has been set since the first row. The grid runs on, so a
  /// sample's stamp is origin + clock_shift + its time on the grid.
  double clock_shift = 0;

  [[nodiscard]] Index samples() const {
    return complex_values.size() > 0 ? complex_values.cols() : values.cols();
  }
};
}  // namespace gpkmd::io

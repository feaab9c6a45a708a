#pragma once
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/column_names.hpp>

// Repairs of single channels. They work value by value, so that a stream is treated like a file.
namespace gpkmd::io::detail {
using ChannelValues = Eigen::Ref<const Eigen::RowVectorXd, 0, Eigen::InnerStride<>>;

/// Removes whole turns from a phase angle.
class AngleUnwrapper {
 public:
  /// @param known  the values seen so far; they can show that this is no wrapped angle.
  AngleUnwrapper(const SourceColumn& column, const ChannelValues& known) {
    const std::string unit = lowered(column.channel.unit);
    const std::string names = all_names(column);
    if (is_one_of(unit, "deg|degs|degree|degrees|grad|\xC2\xB0|\xC2\xBA")) {
      turn_ = 360;
    } else if (is_one_of(unit, "rad|rads|radian|radians")) {
      turn_ = 2 * pi;
    }
    active_ = turn_ > 0 ||
              (unit.empty() &&
               has_word(names,
                        "angle|angles|ang|vang|iang|vangle|iangle|phase|winkel|theta|phi|delta|"
                        "va|ia|vpha|ipha|deg|rad|yaw|heading|azimuth|euler") &&
               !has_word(names, "voltage|current|mag|magnitude|rms")) ||
              (unit.empty() && has_word(names, "angle|ang"));
    if (active_) active_ = moves_smoothly(known);
  }

  [[nodiscard]] bool is_active() const { return active_; }

  double operator()(double value) {
    if (!active_ || std::isnan(value)) return value;
    largest_ = std::max(largest_, std::abs(value));
    const double turn = turn_for(largest_);
    // Where only the name suggests an angle, a jump must be nearer to a whole turn to count.
    const double step = value - last_;
    if (largest_ <= 1.001 * turn && std::abs(step) > (turn_ > 0 ? 0.5 : 0.75) * turn) {
      offset_ -= turn * std::round(step / turn);
      ++repairs;
    }
    last_ = value;
    return value + offset_;
  }

  std::int64_t repairs = 0;

 private:
  [[nodiscard]] double turn_for(double largest) const {
    return turn_ > 0 ? turn_ : (largest <= 1.001 * 2 * pi ? 2 * pi : 360);
  }

  /// The angle of a dead line is noise, which unwrapping would turn into a random walk.
  bool moves_smoothly(const ChannelValues& known) {
    for (Index sample = 0; sample < known.size(); ++sample)
      if (std::abs(known(sample)) > largest_) largest_ = std::abs(known(sample));
    const double turn = turn_for(largest_);
    Index wild = 0;
    for (Index sample = 1; sample < known.size(); ++sample) {
      const double step = std::remainder(known(sample) - known(sample - 1), turn);
      wild += std::abs(step) > (turn_ > 0 ? 0.3 : 0.2) * turn ? 1 : 0;
    }
    return 10 * wild <= known.size();
  }

  bool active_ = false;
  double turn_ = 0, largest_ = 0, last_ = missing_value, offset_ = 0;
};

/// Turns the zeros of a frequency channel into NaN. A deviation from nominal has true zeros, so
/// the other values must stay near one positive level.
class DropoutMarker {
 public:
  DropoutMarker(const SourceColumn& column, const ChannelValues& known) {
    const std::string names = all_names(column);
    active_ = (lowered(column.channel.unit) == "hz" ||
               (column.channel.unit.empty() && has_word(names, "f|hz")) ||
               has_part(lowered(names), "freq")) &&
              !has_word(names, "dev|deviation|delta|error");
    if (!active_) return;
    std::vector<double> others;
    for (Index sample = 0; sample < known.size(); sample += known.size() / 4096 + 1)
      if (std::abs(known(sample)) > 0) others.push_back(known(sample));
    undecided_ = others.empty();
    const double level = median_of(others);
    const auto near = std::count_if(others.begin(), others.end(), [&](double value) {
      return std::abs(value - level) < 0.25 * level;
    });
    // "F" can also be a force, so that alone it needs the level of a power grid.
    const bool certain = !column.channel.unit.empty() || has_part(lowered(names), "freq");
    active_ =
        level > (certain ? 0.5 : 15) && 10 * static_cast<std::size_t>(near) >= 9 * others.size();
  }

  [[nodiscard]] bool is_active() const { return active_ || undecided_; }

  double operator()(double value) {
    if (undecided_ && std::abs(value) > 0) {
      undecided_ = false;
      active_ = value > 15;
    }
    if (!active_ || value != 0) return value;
    ++repairs;
    return missing_value;
  }

  std::int64_t repairs = 0;

 private:
  bool active_ = false, undecided_ = false;
};

/// Both repairs, for the selected channels of a real source.
class ChannelRepairer {
 public:
  /// @param known  channels x samples: the whole window, or the first rows of a stream.
  ChannelRepairer(const RowSource& source, const Repairs& repairs, const Eigen::MatrixXd& known)
      : repairs_(repairs) {
    for (std::size_t channel = 0; channel < source.selected.size() && !source.layout.complex;
         ++channel) {
      const SourceColumn& column = source.layout.columns[source.selected[channel]];
      names_.push_back(column.channel.name);
      // Eigen would offset a null pointer to take a row of no samples.
      const Eigen::RowVectorXd none;
      const ChannelValues values = known.cols() > 0
                                       ? ChannelValues(known.row(static_cast<Index>(channel)))
                                       : ChannelValues(none);
      angles_.emplace_back(column, values);
      dropouts_.emplace_back(column, values);
      if (angles_.back().is_active() || dropouts_.back().is_active()) active_.push_back(channel);
    }
  }

  [[nodiscard]] bool has_work() const { return !active_.empty(); }

  void repair(double* sample) {
    for (const std::size_t channel : active_) {
      if (repairs_.zero_dropouts) sample[channel] = dropouts_[channel](sample[channel]);
      if (repairs_.unwrap_angles) sample[channel] = angles_[channel](sample[channel]);
    }
  }

  /// Adds notes on the channels that have been repaired for the first time since the last call.
  void report(std::vector<Note>& notes) {
    add_note(angles_, unwrapped_, "unwrap",
             "unwrapped as phase angles (--no-unwrap keeps them): ", notes);
    add_note(dropouts_, marked_, "dropout",
             "zeros taken as drop-outs of frequency (--keep-zeros keeps them): ", notes);
  }

 private:
  template <typename Repair>
  void add_note(const std::vector<Repair>& repairs, std::vector<char>& reported, const char* topic,
                const char* text, std::vector<Note>& notes) const {
    reported.resize(names_.size());
    std::vector<std::string> names;
    for (const std::size_t channel : active_) {
      if (repairs[channel].repairs == 0 || reported[channel] != 0) continue;
      reported[channel] = 1;
      names.push_back(names_[channel]);
    }
    if (!names.empty()) notes.push_back({topic, text + listed(names), true});
  }

  Repairs repairs_;
  std::vector<std::string> names_;
  std::vector<std::size_t> active_;
  std::vector<AngleUnwrapper> angles_;
  std::vector<DropoutMarker> dropouts_;
  std::vector<char> unwrapped_, marked_;
};
}  // namespace gpkmd::io::detail

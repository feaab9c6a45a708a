#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/report/channels.hpp>
#include <gpkmd/plot/detail/report/mode_text.hpp>
#include <gpkmd/plot/svg.hpp>

namespace gpkmd::plot::detail {
/// How many of its own margins each entry of a mode's shape measures: channels x records. Unlike
/// the magnitude, this does not depend on units.
inline Eigen::MatrixXd clarity(const Mode& mode) {
  const Eigen::ArrayXXd size = mode.shape.cwiseAbs();
  const Eigen::ArrayXXd margin = mode.magnitude_margin.array().max(1e-12 * size);
  return (size > 0).select(size / margin, 0.0);
}

/// One mode's shape in the record that shows it most clearly: a compass, and a table of its arrows.
class ShapeCard {
 public:
  ShapeCard(const Mode& mode, const Channels& channels) : mode_(&mode), channels_(&channels) {
    const Eigen::MatrixXd clear = clarity(mode);
    record_ = ranking(clear.colwise().maxCoeff().transpose()).front();
    shape_ = mode.shape.col(record_);
    lost_in_noise_ = !(clear.col(record_).maxCoeff() > 1);
    const double least_clarity = lost_in_noise_ ? 0 : 1;
    // Each unit has its own scale, set by its largest entry that is more than noise.
    std::map<std::string, double> largest;
    for (Index channel = 0; channel < shape_.size(); ++channel) {
      double& scale = largest[channels.unit(channel)];
      if (clear(channel, record_) > least_clarity)
        scale = std::max(scale, std::abs(shape_(channel)));
    }
    mixed_units_ = largest.size() > 1;
    lengths_.setZero(shape_.size());
    for (Index channel = 0; channel < shape_.size(); ++channel)
      if (clear(channel, record_) > least_clarity)
        lengths_(channel) = std::abs(shape_(channel)) / largest[channels.unit(channel)];
    // Between arrows of one length, as the largest of each unit are, the clearer comes first.
    order_ = ranking(clear.col(record_));
    std::stable_sort(order_.begin(), order_.end(),
                     [this](Index a, Index b) { return lengths_(a) > lengths_(b); });
    listed_ = order_;
    listed_.resize(std::min(listed_.size(), most_listed));
    if (order_.size() <= most_listed) std::sort(listed_.begin(), listed_.end());
  }

  [[nodiscard]] std::string html(std::size_t number) const {
    std::string heading = message("Mode ", number, ": no oscillation");
    if (oscillates(*mode_))
      heading = message(
          "Mode ", number, ": ", quote_frequency(mode_->frequency_hz).value, " Hz",
          is_tone(*mode_) ? "" : ", " + quote_damping(mode_->damping_ratio).value + "% damping");
    const std::string beside =
        figure(to_svg({compass()}, 1, message("Compass plot of the shape of mode ", number))) +
        element("div", arrow_table() + note(remarks()));
    return element(
        "div",
        element("h3", heading + ' ' + mode_badges(*mode_)) + element("div", beside, "beside"),
        "shape");
  }

 private:
  static constexpr std::size_t most_listed = 10;
  static constexpr std::size_t most_drawn = 200;

  static std::string letter(std::size_t row) { return {static_cast<char>('A' + row)}; }

  /// From the longest arrow, unless that is the only one. What would round to -180° is 180°.
  [[nodiscard]] double angle(Index channel) const {
    const double reference = shape_.size() > 1 ? std::arg(shape_(order_.front())) : 0;
    const double turn = std::remainder(std::arg(shape_(channel)) - reference, 2 * pi);
    return turn < -pi * 179.5 / 180 ? turn + 2 * pi : turn;
  }

  [[nodiscard]] Eigen::VectorXcd tips(const std::vector<Index>& which) const {
    Eigen::VectorXcd points(static_cast<Index>(which.size()));
    for (Index item = 0; item < points.size(); ++item) {
      const double length = lengths_(which[item]);
      points(item) = length > 0 ? std::polar(length, angle(which[item]))
                                : std::numeric_limits<double>::quiet_NaN();
    }
    return points;
  }

  [[nodiscard]] Chart compass() const {
    Chart chart;
    chart.frame = Frame::compass;
    chart.width = chart.height = listed_.size() > 5 ? 270 : 216;
    if (order_.size() > most_listed) {
      const auto last = static_cast<Index>(std::min(order_.size(), most_drawn));
      const Eigen::VectorXcd rest = tips({order_.begin() + most_listed, order_.begin() + last});
      chart.points(rest.real(), rest.imag(), Style().in(Color::grey).sized(0.55));
    }
    std::vector<std::string> letters;
    for (std::size_t row = 0; row < listed_.size(); ++row) letters.push_back(letter(row));
    const Eigen::VectorXcd points = tips(listed_);
    chart
        .arrows(points.real(), points.imag(),
                Style().in(lost_in_noise_ ? Color::grey : Color::blue))
        .labels(points.real(), points.imag(), letters);
    return chart;
  }

  [[nodiscard]] std::string arrow_table() const {
    constexpr double degree = pi / 180;
    std::vector<std::vector<std::string>> rows;
    for (const Index channel : listed_) {
      const double size = std::abs(shape_(channel));
      const double margin = mode_->magnitude_margin(channel, record_);
      const int place = std::isnormal(margin)
                            ? std::max(magnitude_of(0.2 * margin), magnitude_of(size) - 4)
                            : magnitude_of(size) - 2;
      const bool seen = lengths_(channel) > 0;
      const double angle_margin = mode_->angle_margin(channel, record_) / degree;
      rows.push_back(
          {bold(letter(rows.size())), escaped(channels_->name(channel)), rounded(size, place),
           "± " + rounded(margin, place), escaped(channels_->unit(channel)),
           seen ? rounded(angle(channel) / degree, 0) + "°" : "–",
           seen ? "± " + rounded(angle_margin, angle_margin < 1 ? -1 : 0) + "°" : "not seen"});
    }
    return table({{""},
                  {"Channel", "text"},
                  {"Amplitude"},
                  {"", "range"},
                  {"", "range unit"},
                  {"Angle"},
                  {"", "range"}},
                 rows);
  }

  [[nodiscard]] std::string remarks() const {
    std::string text;
    if (channels_->records() > 1)
      text += "From " + escaped(channels_->record(record_)) + ", which shows it most clearly. ";
    if (lost_in_noise_)
      text += "No one channel shows this mode clearly, so the arrows are only a hint. ";
    if (mixed_units_) text += "Each arrow is scaled by the largest in its own unit. ";
    if (order_.size() > most_listed)
      text += message("The ", most_listed, " longest of ", order_.size(),
                      " arrows; grey dots mark the tips of the next",
                      order_.size() > most_drawn ? message(' ', most_drawn - most_listed) : " ones",
                      '.');
    return text;
  }

  const Mode* mode_;
  const Channels* channels_;
  Index record_ = 0;
  bool mixed_units_ = false;
  bool lost_in_noise_ = false;  ///< No channel shows the mode by itself.
  Eigen::VectorXcd shape_;
  Eigen::VectorXd lengths_;    ///< From 0 to 1; 0 where the mode is lost in the noise.
  std::vector<Index> order_;   ///< The channels, longest arrow first.
  std::vector<Index> listed_;  ///< Those in the table.
};

inline std::string shape_cards(const std::vector<Mode>& modes, const Channels& channels) {
  constexpr std::size_t byte_budget = 600000;
  if (modes.empty()) return {};
  std::string html = note(
      channels.size() == 1
          ? "With one channel a shape is one arrow: the mode's amplitude and phase when it begins."
          : "Each arrow is one channel, lettered at the rim. Its length is the mode's amplitude "
            "there when the mode begins, and its direction is the phase, from the longest arrow at "
            "0°. Channels that point opposite ways swing against each other. The ± figures are "
            "each channel's own interval; one that is “not seen” has no arrow.");
  const auto any = [&modes](const auto& test) {
    return std::any_of(modes.begin(), modes.end(), test);
  };
  if (any([](const Mode& mode) { return mode.flags.nonlinear; }))
    html += note("A nonlinear mode's amplitudes are those of its largest swing.");
  if (any([](const Mode& mode) { return mode.excitation == Excitation::random; }))
    html += note(
        "A random mode's amplitudes are root-mean-square ones, and only its phases' differences "
        "have a meaning.");
  std::size_t drawn = 0;
  for (; drawn < modes.size() && html.size() < byte_budget; ++drawn)
    html += ShapeCard(modes[drawn], channels).html(drawn + 1);
  if (drawn < modes.size())
    html += note("Shapes of " + counted(modes.size() - drawn, "weaker mode") + " not drawn.");
  return html;
}
}  // namespace gpkmd::plot::detail

#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/table/explanation.hpp>
#include <gpkmd/modal/detail/table/point_model.hpp>
#include <gpkmd/modal/fit.hpp>

namespace gpkmd::detail {
/// Samples of a record: an event, or a pause between events that is described by its level.
struct Piece {
  Part samples;
  Index stretch = -1;         ///< Negative for a pause.
  Eigen::MatrixXd levels;     ///< Rows of a sample x channels.
  Eigen::VectorXd variances;  ///< Of each channel about its level.
};

/// The level of some samples, and their scatter about it.
inline Piece pause_in(const Record& record, const Part& samples) {
  const Index parts = record.grid.rows_per_sample;
  Piece pause{samples, -1, Eigen::MatrixXd::Zero(parts, record.channels()),
              Eigen::VectorXd::Zero(record.channels())};
  for (Index series = 0; series < pause.levels.size(); ++series) {
    double count = 0;
    double squares = 0;
    double& level = pause.levels(series);
    for (Index k = samples.first; k < samples.end; ++k) {
      const double value = record.values(series * record.grid.samples() + k);
      if (std::isnan(value)) continue;
      const double before = value - level;
      level += before / ++count;
      squares += before * (value - level);
    }
    // Too few samples to show a scatter get that of the whole record, which is 1.
    pause.variances(series / parts) +=
        (count < least_quiet ? 1 : squares / (count - 1)) / static_cast<double>(parts);
  }
  return pause;
}

/// The pieces that cover a record, in order.
inline std::vector<Piece> pieces_of(const Input& input, const std::vector<Stretch>& stretches,
                                    Index index) {
  const Record& record = input.records[index].record;
  std::vector<Piece> pieces;
  Index covered = 0;
  const auto pause_until = [&](Index end) {
    if (end > covered) pieces.push_back(pause_in(record, {std::exchange(covered, end), end}));
  };
  for (Index each = 0; each < size_of(stretches); ++each) {
    const Stretch& stretch = stretches[each];
    if (stretch.record != index) continue;
    if (const std::optional<LeadIn>& quiet = stretch.lead_in) {
      covered = quiet->quiet_samples;
      pieces.push_back({{0, covered}, -1, quiet->levels, quiet->variances});
    }
    pause_until(stretch.first_sample);
    covered = stretch.end_sample();
    pieces.push_back({{stretch.first_sample, covered}, each, {}, {}});
  }
  pause_until(record.grid.samples());
  return pieces;
}

/// A fit over whole records, in the data's units: the model within each event, and a level in
/// each pause. The first and the last piece go on beyond the record.
class RecordModel {
 public:
  RecordModel(const Input& input, const Explanation& explanation, double confidence)
      : model_(input.factor > 1
                   ? std::make_shared<const PointModel>(explanation.model, input.factor)
                   : explanation.model),
        period_(input.period),
        normal_margin_(normal_margin(confidence)) {
    for (Index index = 0; index < size_of(input.records); ++index) {
      const NormalisedRecord& scaled = input.records[index];
      const Eigen::VectorXd& times = scaled.record.grid.times;
      Placement own{scaled.units.cwiseProduct(scaled.spreads),
                    scaled.centres * scaled.units.asDiagonal(),
                    pieces_of(input, explanation.stretches, index),
                    {},
                    {},
                    Eigen::VectorXd::Zero(scaled.units.size())};
      for (const Piece& piece : own.pieces) {
        const Index first = piece.samples.first;
        own.starts.push_back(times(first));
        if (first == 0) continue;
        own.borders.push_back(times(first) - (times(first) - times(first - 1)) /
                                                 static_cast<double>(2 * input.factor));
      }
      records_.push_back(std::move(own));
    }
  }

  [[nodiscard]] const std::vector<Piece>& pieces(Index record) const {
    return records_[record].pieces;
  }

  /// Adds noise that the model never saw to the bands: a scaled variance for each channel.
  void add_noise(Index record, const Eigen::VectorXd& variances) {
    records_[record].more_noise += variances;
  }

  /// `times` are seconds after the record's first sample.
  [[nodiscard]] SplitPrediction predict(const Eigen::VectorXd& times, Index record,
                                        bool with_bands) const {
    if (record < 0 || record >= size_of(records_)) {
      throw OptionError(message("predict: there is no record ", record,
                                "; the fit has records 0 to ", records_.size() - 1));
    }
    if (!times.allFinite()) throw OptionError("predict: every time must be finite");
    const Placement& own = records_[record];
    const Index count = times.size();
    const auto overflow = [&] {
      return OptionError(message("predict: the fit overflows between ", times.minCoeff(), " s and ",
                                 times.maxCoeff(), " s; use times nearer to the record"));
    };
    if (!(times / period_).allFinite()) throw overflow();
    StretchPrediction scaled = scaled_prediction(own, times / period_, with_bands);
    for (Index channel = 0; channel < scaled.noisy_margin.cols(); ++channel) {
      const double more = normal_margin_ * std::sqrt(own.more_noise(channel));
      for (Index k = 0; more > 0 && k < count; ++k)
        scaled.noisy_margin(k, channel) = std::hypot(scaled.noisy_margin(k, channel), more);
    }

    SplitPrediction prediction;
    for (Index part = 0; part < own.offsets.rows(); ++part) {
      Eigen::MatrixXd& values = part == 0 ? prediction.real : prediction.imaginary;
      values = own.scales.asDiagonal() * scaled.mean.middleRows(part * count, count).transpose();
      values.colwise() += own.offsets.row(part).transpose();
      if (!values.allFinite()) throw overflow();
    }
    if (with_bands) {
      prediction.margin = unscaled(scaled.margin, own.scales);
      prediction.noisy_margin = unscaled(scaled.noisy_margin, own.scales);
    }
    return prediction;
  }

 private:
  /// How the model lies in a record: original = offset + scale * scaled.
  struct Placement {
    Eigen::VectorXd scales;
    Eigen::MatrixXd offsets;  ///< Rows of a sample x channels.
    std::vector<Piece> pieces;
    std::vector<double> starts;   ///< The time of each piece's first sample.
    std::vector<double> borders;  ///< Half way between the pieces.
    Eigen::VectorXd more_noise;   ///< See add_noise.
  };

  /// A band that is infinite stays so in a channel of scale 0.
  static Eigen::MatrixXd unscaled(const Eigen::MatrixXd& margin, const Eigen::VectorXd& scales) {
    Eigen::MatrixXd band = margin.transpose();
    for (Index entry = 0; entry < band.size(); ++entry) {
      if (std::isfinite(band(entry))) band(entry) *= scales(entry % band.rows());
    }
    return band;
  }

  /// Asks each piece about its own times, which are in sample periods.
  [[nodiscard]] StretchPrediction scaled_prediction(const Placement& own,
                                                    const Eigen::VectorXd& times,
                                                    bool with_bands) const {
    if (own.pieces.size() == 1) return model_->predict(own.pieces[0].stretch, times, with_bands);
    const Index count = times.size();
    const Index parts = own.offsets.rows();
    std::vector<Indices> asked(own.pieces.size());
    for (Index k = 0; k < count; ++k) {
      const auto border = std::upper_bound(own.borders.begin(), own.borders.end(), times(k));
      asked[border - own.borders.begin()].push_back(k);
    }
    StretchPrediction all{Eigen::MatrixXd(parts * count, own.scales.size()), {}, {}};
    if (with_bands) all.margin = all.noisy_margin = Eigen::MatrixXd::Zero(count, own.scales.size());
    for (Index each = 0; each < size_of(asked); ++each) {
      const Index size = size_of(asked[each]);
      if (size == 0) continue;
      const Piece& piece = own.pieces[each];
      Eigen::VectorXd since(size);
      for (Index k = 0; k < size; ++k) since(k) = times(asked[each][k]) - own.starts[each];
      const StretchPrediction some = piece.stretch < 0
                                         ? level_of(piece, size)
                                         : model_->predict(piece.stretch, since, with_bands);
      for (Index k = 0; k < size; ++k) {
        const Index row = asked[each][k];
        for (Index part = 0; part < parts; ++part)
          all.mean.row(part * count + row) = some.mean.row(part * size + k);
        if (!with_bands) continue;
        all.margin.row(row) = some.margin.row(k);
        all.noisy_margin.row(row) = some.noisy_margin.row(k);
      }
    }
    return all;
  }

  [[nodiscard]] StretchPrediction level_of(const Piece& pause, Index times) const {
    const Index channels = pause.levels.cols();
    const auto count = static_cast<double>(pause.samples.size());
    const double factor = student_margin(normal_margin_, std::max(count - 1, 2.0));
    StretchPrediction level{Eigen::MatrixXd(pause.levels.rows() * times, channels),
                            Eigen::MatrixXd(times, channels), Eigen::MatrixXd(times, channels)};
    for (Index series = 0; series < pause.levels.size(); ++series)
      std::fill_n(level.mean.data() + series * times, times, pause.levels(series));
    for (Index channel = 0; channel < channels; ++channel) {
      const double margin = factor * std::sqrt(pause.variances(channel));
      level.margin.col(channel).setConstant(margin / std::sqrt(count));
      level.noisy_margin.col(channel).setConstant(margin * std::sqrt(1 + 1 / count));
    }
    return level;
  }

  std::shared_ptr<const StretchModel> model_;
  double period_;
  double normal_margin_;
  std::vector<Placement> records_;
};
}  // namespace gpkmd::detail

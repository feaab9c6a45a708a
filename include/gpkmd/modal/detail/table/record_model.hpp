#pragma once
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/table/explanation.hpp>
#include <gpkmd/modal/fit.hpp>

namespace gpkmd::detail {
/// A fit over whole records, in the data's units: the model within each stretch, and a level
/// before it.
class RecordModel {
 public:
  RecordModel(const Input& input, const Explanation& explanation, double confidence)
      : model_(explanation.model),
        period_(input.period),
        normal_margin_(normal_margin(confidence)) {
    for (const Stretch& stretch : explanation.stretches) {
      const NormalisedRecord& scaled = input.records[stretch.record];
      records_.push_back({scaled.units.cwiseProduct(scaled.spreads),
                          scaled.centres * scaled.units.asDiagonal(),
                          scaled.record.grid.times(stretch.first_sample), stretch.lead_in});
    }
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
    Eigen::VectorXd since = (times / period_).array() - own.start;
    Indices quiet;
    for (Index k = 0; own.lead_in && k < count; ++k) {
      if (since(k) > -0.5) continue;
      quiet.push_back(k);
      since(k) = 0;
    }
    StretchPrediction scaled = model_->predict(record, since, with_bands);
    for (const Index k : quiet) write_lead_in(*own.lead_in, k, scaled);

    SplitPrediction prediction;
    for (Index part = 0; part < own.offsets.rows(); ++part) {
      Eigen::MatrixXd& values = part == 0 ? prediction.real : prediction.imaginary;
      values = own.scales.asDiagonal() * scaled.mean.middleRows(part * count, count).transpose();
      values.colwise() += own.offsets.row(part).transpose();
      if (!values.allFinite()) {
        throw OptionError(message("predict: the fit overflows between ", times.minCoeff(),
                                  " s and ", times.maxCoeff(),
                                  " s; use times nearer to the record"));
      }
    }
    if (with_bands) {
      prediction.margin = unscaled(scaled.margin, own.scales);
      prediction.noisy_margin = unscaled(scaled.noisy_margin, own.scales);
    }
    return prediction;
  }

 private:
  /// How a record's stretch lies in it: original = offset + scale * scaled.
  struct Placement {
    Eigen::VectorXd scales;
    Eigen::MatrixXd offsets;  ///< Rows of a sample x channels.
    double start = 0;
    std::optional<LeadIn> lead_in;
  };

  /// A band that is infinite stays so in a channel of scale 0.
  static Eigen::MatrixXd unscaled(const Eigen::MatrixXd& margin, const Eigen::VectorXd& scales) {
    Eigen::MatrixXd band = margin.transpose();
    for (Index entry = 0; entry < band.size(); ++entry) {
      if (std::isfinite(band(entry))) band(entry) *= scales(entry % band.rows());
    }
    return band;
  }

  void write_lead_in(const LeadIn& lead_in, Index time, StretchPrediction& prediction) const {
    const auto count = static_cast<double>(lead_in.quiet_samples);
    const Index times = prediction.mean.rows() / lead_in.levels.rows();
    for (Index part = 0; part < lead_in.levels.rows(); ++part)
      prediction.mean.row(part * times + time) = lead_in.levels.row(part);
    const double factor = student_margin(normal_margin_, count - 1);
    for (Index channel = 0; channel < prediction.margin.cols(); ++channel) {
      if (std::isinf(prediction.margin(time, channel))) continue;
      const double margin = factor * std::sqrt(lead_in.variances(channel));
      prediction.margin(time, channel) = margin / std::sqrt(count);
      prediction.noisy_margin(time, channel) = margin * std::sqrt(1 + 1 / count);
    }
  }

  std::shared_ptr<const StretchModel> model_;
  double period_;
  double normal_margin_;
  std::vector<Placement> records_;
};
}  // namespace gpkmd::detail

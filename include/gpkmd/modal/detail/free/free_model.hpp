#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/free/amplitudes.hpp>
#include <gpkmd/modal/detail/record/stretch_model.hpp>

namespace gpkmd::detail {
/// Damped sinusoids, waves that follow courses, and a trend, with the bands that their errors give.
class FreeModel final : public StretchModel {
 public:
  explicit FreeModel(FitTerms terms) : terms_(std::move(terms)) {}

  [[nodiscard]] StretchPrediction predict(Index stretch, const Eigen::VectorXd& times,
                                          bool with_bands) const override {
    const RecordTerms& own = terms_.records[stretch];
    const Index count = times.size();
    const Index channels = own.amplitudes.cols();
    StretchPrediction prediction;
    prediction.mean.resize(own.rows_per_sample * count, channels);
    if (with_bands) {
      prediction.margin.setZero(count, channels);
      for (Index channel = 0; channel < channels; ++channel) {
        if (own.design_of[channel] == RecordTerms::unknown)
          prediction.margin.col(channel).setConstant(std::numeric_limits<double>::infinity());
      }
      prediction.noisy_margin = prediction.margin;
    }
    constexpr Index batch = 1024;
    for (Index first = 0; first < count; first += batch) {
      const Index size = std::min(batch, count - first);
      const Grid grid{times.segment(first, size), {}, false, own.rows_per_sample};
      const Eigen::MatrixXd basis = basis_of(terms_.model, own.courses, grid, own.span,
                                             with_bands ? Slopes::with : Slopes::without);
      Eigen::MatrixXd values = product(basis.leftCols(own.amplitudes.rows()), own.amplitudes);
      // The bands are squares of the basis.
      if (!(basis.cwiseAbs().sum() < 1e140)) values.setConstant(std::nan(""));
      for (Index part = 0; part < own.rows_per_sample; ++part)
        prediction.mean.middleRows(part * count + first, size) =
            values.middleRows(part * size, size);
      if (with_bands) write_bands(own, grid, basis, first, prediction);
    }
    return prediction;
  }

 private:
  /// Writes the bands at the basis's rows into the prediction's rows from `first` on.
  void write_bands(const RecordTerms& record, const Grid& grid, const Eigen::MatrixXd& basis,
                   Index first, StretchPrediction& prediction) const {
    const Index width = record.amplitudes.rows();
    const Index count = basis.rows() / record.rows_per_sample;
    Eigen::MatrixXd course_variances(count, size_of(record.courses));
    for (Index each = 0; each < course_variances.cols(); ++each) {
      for (Index k = 0; k < count; ++k)
        course_variances(k, each) = record.courses[each].variance_at(grid.times(k));
    }
    for (Index index = 0; index < size_of(record.designs); ++index) {
      const RecordTerms::Design& design = record.designs[index];
      const Eigen::VectorXd direct = product(basis.leftCols(width), design.covariance)
                                         .cwiseProduct(basis.leftCols(width))
                                         .rowwise()
                                         .sum();
      const Eigen::MatrixXd sloped =
          basis.rightCols(basis.cols() - width) - product(basis.leftCols(width), design.coupling);
      const double factor = student_margin(terms_.normal_margin, design.freedom);
      for (Index channel = 0; channel < size_of(record.design_of); ++channel) {
        if (record.design_of[channel] != index) continue;
        Eigen::VectorXd variance =
            record.variances(channel) * direct + terms_.pole_variance(record, channel, sloped);
        for (Index each = 0; each < course_variances.cols(); ++each) {
          variance.head(count) +=
              std::norm(terms_.amplitude(terms_.first_course() + each, record, channel)) *
              course_variances.col(each);
        }
        for (Index k = 0; k < count; ++k) {
          const double own =
              std::max({variance(k), variance(k + (record.rows_per_sample - 1) * count), 0.0});
          prediction.margin(first + k, channel) = factor * std::sqrt(own);
          prediction.noisy_margin(first + k, channel) =
              factor * std::sqrt(own + record.noise_variances(channel));
        }
      }
    }
  }

  FitTerms terms_;
};
}  // namespace gpkmd::detail

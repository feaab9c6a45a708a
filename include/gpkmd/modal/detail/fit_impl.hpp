#pragma once
#include <algorithm>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/free/amplitudes.hpp>
#include <gpkmd/modal/fit.hpp>

namespace gpkmd::detail {
/// Writes the bands at the basis's rows into the prediction's columns from `first` on.
inline void write_bands(const FitTerms& terms, const RecordTerms& record,
                        const Eigen::MatrixXd& basis, Index first, SplitPrediction& prediction) {
  const Index width = record.amplitudes.rows();
  const Index count = basis.rows() / record.rows_per_sample;
  for (Index index = 0; index < size_of(record.designs); ++index) {
    const RecordTerms::Design& design = record.designs[index];
    const Eigen::VectorXd direct = product(basis.leftCols(width), design.covariance)
                                       .cwiseProduct(basis.leftCols(width))
                                       .rowwise()
                                       .sum();
    const Eigen::MatrixXd sloped =
        basis.rightCols(basis.cols() - width) - product(basis.leftCols(width), design.coupling);
    for (Index channel = 0; channel < size_of(record.design_of); ++channel) {
      if (record.design_of[channel] != index) continue;
      const Eigen::VectorXd variance =
          record.variances(channel) * direct + terms.pole_variance(record, channel, sloped);
      const double factor =
          record.scales(channel) * student_margin(terms.normal_margin, design.freedom);
      for (Index k = 0; k < count; ++k) {
        const double own =
            std::max({variance(k), variance(k + (record.rows_per_sample - 1) * count), 0.0});
        prediction.margin(channel, first + k) = factor * std::sqrt(own);
        prediction.noisy_margin(channel, first + k) =
            factor * std::sqrt(own + record.noise_variances(channel));
      }
    }
  }
}

/// Overwrites one time of the prediction with the level of the record's lead-in.
inline void write_lead_in(const FitTerms& terms, const RecordTerms& record, Index column,
                          SplitPrediction& prediction) {
  const LeadIn& lead_in = *record.lead_in;
  const auto count = static_cast<double>(lead_in.quiet_samples);
  for (Index channel = 0; channel < record.scales.size(); ++channel) {
    for (Index part = 0; part < record.rows_per_sample; ++part) {
      (part == 0 ? prediction.real : prediction.imaginary)(channel, column) =
          record.offsets(part, channel) + record.scales(channel) * lead_in.levels(part, channel);
    }
    if (prediction.margin.size() == 0 || record.design_of[channel] < 0) continue;
    const double margin = record.scales(channel) * student_margin(terms.normal_margin, count - 1) *
                          std::sqrt(lead_in.variances(channel));
    prediction.margin(channel, column) = margin / std::sqrt(count);
    prediction.noisy_margin(channel, column) = margin * std::sqrt(1 + 1 / count);
  }
}

GPKMD_COMPILED SplitPrediction predict(const FitTerms* terms, const Eigen::VectorXd& times,
                                       Index record, bool with_bands) {
  if (terms == nullptr) throw OptionError("predict: this fit did not come from estimate_modes");
  if (record < 0 || record >= size_of(terms->records)) {
    throw OptionError(message("predict: there is no record ", record, "; the fit has records 0 to ",
                              terms->records.size() - 1));
  }
  if (!times.allFinite()) throw OptionError("predict: every time must be finite");
  const RecordTerms& own = terms->records[record];
  const Index channels = own.amplitudes.cols();
  SplitPrediction prediction;
  prediction.real.resize(channels, times.size());
  if (own.rows_per_sample == 2) prediction.imaginary.resize(channels, times.size());
  if (with_bands) {
    prediction.margin.setZero(channels, times.size());
    for (Index channel = 0; channel < channels; ++channel) {
      if (own.design_of[channel] == RecordTerms::unknown)
        prediction.margin.row(channel).setConstant(std::numeric_limits<double>::infinity());
    }
    prediction.noisy_margin = prediction.margin;
  }
  constexpr Index batch = 1024;
  for (Index first = 0; first < times.size(); first += batch) {
    const Index count = std::min(batch, times.size() - first);
    Grid grid{(times.segment(first, count) / terms->period).array() - own.start,
              {},
              false,
              own.rows_per_sample};
    Indices quiet;
    for (Index k = 0; own.lead_in && k < count; ++k) {
      if (grid.times(k) > -0.5) continue;
      quiet.push_back(first + k);
      grid.times(k) = 0;
    }
    const Eigen::MatrixXd basis =
        basis_of(terms->model, grid, own.span, with_bands ? Slopes::with : Slopes::without);
    const Eigen::MatrixXd scaled = product(basis.leftCols(own.amplitudes.rows()), own.amplitudes);
    for (Index part = 0; part < own.rows_per_sample; ++part) {
      auto values = (part == 0 ? prediction.real : prediction.imaginary).middleCols(first, count);
      for (Index channel = 0; channel < channels; ++channel) {
        values.row(channel) =
            (own.offsets(part, channel) +
             own.scales(channel) * scaled.col(channel).segment(part * count, count).array())
                .transpose();
      }
      if (!values.allFinite() || basis.cwiseAbs().sum() > 1e140) {
        throw OptionError(message("predict: the fit overflows between ", times(first), " s and ",
                                  times(first + count - 1), " s; use times nearer to the record"));
      }
    }
    if (with_bands) write_bands(*terms, own, basis, first, prediction);
    for (const Index column : quiet) write_lead_in(*terms, own, column, prediction);
  }
  return prediction;
}
}  // namespace gpkmd::detail

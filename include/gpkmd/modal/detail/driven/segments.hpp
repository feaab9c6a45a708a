#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/bins.hpp>
#include <gpkmd/modal/detail/prepare/evening.hpp>
#include <gpkmd/modal/detail/prepare/stretch.hpp>

namespace gpkmd::detail::driven {
/// A step of the fit costs the fourth power of the series, and this many hold what a band shows.
inline constexpr Index most_driven_series = 12;
inline constexpr Index shortest_segment = 32;

/// The stretches as the driven model sees them: a few real series, as Fourier coefficients.
struct Spectra {
  Segments segments;  ///< Empty if the stretches cannot be seen so.
  /// The same for what a rival model leaves, if there is one.
  Segments residuals;
  double measured_share = 1;  ///< The rest of the segments' values were filled in.
  double rounding = 0;        ///< The variance that rounding could give a series.
  /// For each pole of the guide, its complex amplitude in each series where it is strongest.
  Eigen::MatrixXcd guide_shapes;
};

/// The channels that every record can tell by. One with long gaps of its own would cut the others
/// into pieces, so it is left out if most have none.
inline Indices shared_channels(const std::vector<Record>& records) {
  Indices kept = informative_channels(records.front());
  std::vector<double> lost(records.front().channels(), 0.0);
  for (const Record& record : records) {
    const Indices own = &record == records.data() ? kept : informative_channels(record);
    const auto is_absent = [&](Index channel) {
      return std::find(own.begin(), own.end(), channel) == own.end();
    };
    kept.erase(std::remove_if(kept.begin(), kept.end(), is_absent), kept.end());
    for (const Index channel : kept) {
      const std::vector<bool> gaps = in_long_gaps(record.values.col(channel));
      lost[channel] += static_cast<double>(std::count(gaps.begin(), gaps.end(), true));
    }
  }
  std::vector<double> counts;
  for (const Index channel : kept) counts.push_back(-lost[channel]);
  const double usual = -median(counts);
  const auto is_torn = [&](Index channel) { return lost[channel] > usual; };
  kept.erase(std::remove_if(kept.begin(), kept.end(), is_torn), kept.end());
  return kept;
}

/// The runs between the long gaps of even samples, as first and end. Each costs as much to fit as
/// a whole record, so only the longest gaps cut.
inline std::vector<std::pair<Index, Index>> runs_of(const Eigen::MatrixXd& even) {
  constexpr Index most_cuts = 48;
  std::vector<bool> lost(even.rows(), false);
  for (Index channel = 0; channel < even.cols(); ++channel) {
    const std::vector<bool> own = in_long_gaps(even.col(channel));
    for (Index k = 0; k < even.rows(); ++k) lost[k] = lost[k] || own[k];
  }
  std::vector<std::pair<Index, Index>> gaps;
  std::vector<double> lengths;
  for (Index first = 0, end = 0; first < even.rows(); first = end + 1) {
    for (end = first; end < even.rows() && lost[end];) ++end;
    if (end == first) continue;
    gaps.emplace_back(first, end);
    lengths.push_back(static_cast<double>(first - end));
  }
  const Indices longest = ascending_order(lengths.data(), size_of(lengths));
  for (Index rank = most_cuts; rank < size_of(longest); ++rank) gaps[longest[rank]].second = 0;
  gaps.emplace_back(even.rows(), even.rows() + 1);
  std::vector<std::pair<Index, Index>> runs;
  Index from = 0;
  for (const auto& [first, end] : gaps) {
    if (end == 0) continue;
    if (first - from >= shortest_segment) runs.emplace_back(from, first);
    from = end;
  }
  return runs;
}

/// Records of one system in one scale for each channel, and each about as loud as the first.
/// With `residuals`, those stand in for their values.
inline std::vector<Record> in_common_scale(const Input& input,
                                           const std::vector<Stretch>& stretches,
                                           const std::vector<Eigen::MatrixXd>& residuals = {}) {
  std::vector<Record> records;
  const NormalisedRecord& first = input.records[stretches.front().record];
  for (const Stretch& stretch : stretches) {
    Record record = stretch.cleaned();
    // The product keeps the gaps.
    if (!residuals.empty()) record.values = residuals[records.size()] + 0 * record.values;
    const NormalisedRecord& own = input.records[stretch.record];
    if (&own != &first) {
      Eigen::VectorXd ratios = Eigen::VectorXd::Zero(record.channels());
      for (Index channel = 0; channel < ratios.size(); ++channel) {
        if (first.scale(channel) > 0) ratios(channel) = own.scale(channel) / first.scale(channel);
      }
      if (ratios.maxCoeff() > 0) ratios /= ratios.maxCoeff();
      record.values *= ratios.asDiagonal();
    }
    records.push_back(as_real(std::move(record)));
  }
  return records;
}

/// Channels x combinations: the leading ones of complete series (samples x channels), or nothing if
/// the channels are few enough.
inline Eigen::MatrixXd leading_mixture(const Eigen::MatrixXd& values, double rounding) {
  // The noise's covariance across the series must be measurable within one band. The last
  // combinations of many channels are only noise, and get less room.
  const Index rows_per_series = values.cols() > most_driven_series ? 48 : 32;
  const Index most = std::clamp<Index>(values.rows() / rows_per_series, 2, most_driven_series);
  if (values.cols() <= most) return {};
  const Record all{even_grid(values.rows(), 1), values,
                   Eigen::VectorXd::Constant(values.cols(), rounding)};
  Compressor compressor(all);
  const Eigen::MatrixXd few = compressor.compress().values;
  return compressor.mixture().rightCols(std::min(few.cols(), most)) *
         std::sqrt(static_cast<double>(few.rows()) / few.squaredNorm());
}

/// The `guide` is fitted by least squares. Its trend is taken out, and its waves carry the record
/// across gaps and between uneven stamps, so that only what it leaves has to be guessed there.
/// `residuals` are a rival model's, for each stretch.
inline Spectra spectra_of(const Input& input, const std::vector<Stretch>& stretches,
                          const Model& guide, const std::vector<Eigen::MatrixXd>& residuals = {}) {
  std::vector<Record> records = in_common_scale(input, stretches);
  const Indices channels = shared_channels(records);
  Spectra spectra;
  std::vector<Eigen::MatrixXd> pieces;
  Index total = 0;
  double filled = 0;
  for (Index index = 0; !channels.empty() && index < size_of(records); ++index) {
    Record record = std::exchange(records[index], {}).select(channels);
    const Grid& grid = record.grid;
    if (grid.graded || grid.span() / grid.step > grid.most_cells()) return {};
    spectra.rounding = std::max(spectra.rounding, record.floors.mean());
    Eigen::MatrixXd basis = basis_of(guide, grid, Slopes::without);
    Eigen::MatrixXd amplitudes(basis.cols(), record.channels());
    for (const ChannelGroup& group : record.groups()) {
      const LeastSquares fit(rows_of(basis, group.rows), basis.cols(), record.measured(group));
      for (Index each = 0; each < size_of(group.channels); ++each)
        amplitudes.col(group.channels[each]) = fit.amplitudes.col(each);
    }
    multiply(record.values, basis, Form::plain, amplitudes, Form::plain, -1, 1);
    // A slight drift beside waves may be the drive's own work, which the model must then see.
    constexpr double least_drift = 0.1;
    const double drift = amplitudes.middleRows(1, guide.trend_degree).squaredNorm() /
                         (3 * static_cast<double>(record.channels()));
    const Index kept = guide.parameters() + (drift < least_drift ? guide.trend_degree : 0);
    const Eigen::MatrixXd even = at_even_times(std::move(record.values), grid);
    for (const auto& [first, end] : runs_of(even)) {
      Eigen::MatrixXd& piece = pieces.emplace_back(even.middleRows(first, end - first));
      const Index missing = piece.array().isNaN().count();
      // Its spectrum would be mostly that of the guesses, as where a recorder changes its rate.
      if (2 * missing > piece.size()) return {};
      filled += static_cast<double>(missing);
      fill_gaps(piece);
      const double start = static_cast<double>(first) * grid.step;
      spectra.segments.push_back({index, start, grid.step, end - first, {}});
      total += end - first;
      if (guide.order() == 0) continue;
      const Grid times{even_grid(end - first, 1).times.array() * grid.step + start, {}, false};
      if (!grid.even || end - first < grid.samples() || even.rows() > grid.samples())
        basis = basis_of(guide, times, grid.span(), Slopes::without);
      multiply(piece, basis.rightCols(kept), Form::plain, amplitudes.bottomRows(kept), Form::plain,
               1, 1);
    }
  }
  if (pieces.empty()) return {};
  Eigen::MatrixXd series(total, size_of(channels));
  total = 0;
  for (Eigen::MatrixXd& piece : pieces) {
    const Index rows = piece.rows();
    series.middleRows(std::exchange(total, total + rows), rows) = std::exchange(piece, {});
  }
  spectra.measured_share = 1 - filled / static_cast<double>(series.size());
  const Eigen::MatrixXd mixture = leading_mixture(series, spectra.rounding);
  if (mixture.size() > 0) series = product(series, mixture);
  std::vector<Eigen::MatrixXd> left;
  if (!residuals.empty()) {
    for (const Record& record : in_common_scale(input, stretches, residuals))
      left.push_back(at_even_times(columns_of(record.values, channels), record.grid));
  }

  spectra.guide_shapes.setZero(series.cols(), guide.order());
  total = 0;
  for (Segment& segment : spectra.segments) {
    const auto own =
        series.middleRows(std::exchange(total, total + segment.length), segment.length);
    const double scale = std::sqrt(segment.step / static_cast<double>(segment.length));
    segment.coefficients = half_transform(own, scale);
    if (!left.empty()) {
      Eigen::MatrixXd rest = left[segment.stretch].middleRows(
          std::llround(segment.start / segment.step), segment.length);
      fill_gaps(rest);
      spectra.residuals.push_back(
          {segment.stretch, segment.start, segment.step, segment.length,
           half_transform(mixture.size() > 0 ? product(rest, mixture) : rest, scale)});
    }
    if (guide.order() == 0) continue;
    Model waves = guide;
    for (Pole& pole : waves.poles) pole.exponent *= segment.step;
    const LeastSquares fit(basis_of(waves, even_grid(segment.length, 1), Slopes::without),
                           waves.columns(1), own);

    Eigen::VectorXcd shape(series.cols());
    for (Index j = 0; j < waves.order(); ++j) {
      for (Index each = 0; each < shape.size(); ++each)
        shape(each) = amplitude_of(waves.poles[j], fit.amplitudes,
                                   waves.trend_columns(1) + waves.first_parameter(j), each);
      if (shape.norm() > spectra.guide_shapes.col(j).norm()) spectra.guide_shapes.col(j) = shape;
    }
  }
  return spectra;
}
}  // namespace gpkmd::detail::driven

#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/prepare/scaling.hpp>

namespace gpkmd::detail {
/// A quiet stretch before the blow or the step that starts a ringdown. No sum of damped sinusoids
/// is still and then moves, so that the fit must begin after it.
struct LeadIn {
  Index quiet_samples = 0;
  Index first_free_sample = 0;  ///< After the first large movement.
  Eigen::MatrixXd levels;       ///< Parts x channels: the mean of the quiet samples.
  Eigen::VectorXd variances;    ///< Of each channel about its level, for each part.
};

/// A channel of variance 1 counts as no quieter than this, lest a clean one outweigh all others.
inline constexpr double least_variance = 0.003;

/// Σ over channels and parts of (values - levels)² at each sample.
inline Eigen::VectorXd activity(const Eigen::MatrixXd& values, const Eigen::MatrixXd& levels) {
  const Index samples = values.rows() / levels.rows();
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(samples);
  for (Index series = 0; series < levels.size(); ++series) {
    for (Index k = 0; k < samples; ++k)
      sums(k) += std::pow(values(series * samples + k) - levels(series), 2);
  }
  return sums;
}

/// Parts x channels: the mean of the first `count` samples.
inline Eigen::MatrixXd starting_levels(const Eigen::MatrixXd& values, Index rows_per_sample,
                                       Index count) {
  const Index samples = values.rows() / rows_per_sample;
  Eigen::MatrixXd levels = Eigen::MatrixXd::Zero(rows_per_sample, values.cols());
  for (Index series = 0; series < levels.size(); ++series) {
    for (Index k = 0; k < count; ++k)
      levels(series) += values(series * samples + k) / static_cast<double>(count);
  }
  return levels;
}

/// The mean over the samples from `first` on of Σ (value - the value `lag` before)².
inline double mean_change(const Eigen::MatrixXd& values, Index rows_per_sample, Index first,
                          Index lag) {
  const Index samples = values.rows() / rows_per_sample;
  double sum = 0;
  for (Index series = 0; series < rows_per_sample * values.cols(); ++series) {
    for (Index k = first; k < samples; ++k)
      sum += std::pow(values(series * samples + k) - values(series * samples + k - lag), 2);
  }
  return sum / static_cast<double>(samples - first);
}

/// The length of the stretch at the start that is quietest for its length, and each channel's
/// variance in it. The values have variance 1 overall, so a stretch of k samples with variances v
/// gains -k Σ ln v in likelihood.
inline std::pair<Index, Eigen::VectorXd> quietest_start(const Eigen::MatrixXd& values,
                                                        Index rows_per_sample, Index shortest) {
  const Index samples = values.rows() / rows_per_sample;
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(rows_per_sample * values.cols());
  Eigen::VectorXd squares = sums;
  std::pair<Index, Eigen::VectorXd> best{shortest, Eigen::VectorXd::Ones(values.cols())};
  double best_gain = 0;
  for (Index first = 0, end = shortest; end < samples; first = end, end += 1 + end / 4) {
    const auto count = static_cast<double>(end);
    Eigen::VectorXd variances = Eigen::VectorXd::Constant(values.cols(), least_variance);
    for (Index series = 0; series < sums.size(); ++series) {
      for (Index k = first; k < end; ++k) {
        sums(series) += values(series * samples + k);
        squares(series) += std::pow(values(series * samples + k), 2);
      }
      variances(series / rows_per_sample) +=
          (squares(series) - sums(series) * sums(series) / count) /
          ((count - 1) * static_cast<double>(rows_per_sample));
    }
    double gain = 0;
    for (const double variance : variances) gain -= count * std::log(variance);
    if (gain <= best_gain) continue;
    best_gain = gain;
    best = {end, std::move(variances)};
  }
  return best;
}

/// The sample at which `away` rises above `level` for the last time before `loud`. Noise may cross
/// the level too, but then the record falls still again: for a period, or for long beside its age.
inline Index last_stirring(const Eigen::VectorXd& away, double level, Index loud, double period) {
  Index stirring = 0;
  Index still = 0;
  for (Index k = 0; k < loud; ++k) {
    still = away(k) <= level ? still + 1 : 0;
    if (4 * still > k || static_cast<double>(still) > period) stirring = k + 1;
  }
  return stirring;
}

/// The fewest samples that show a level and a scatter, and that are worth a fit of their own.
inline constexpr Index least_quiet = 3;
inline constexpr Index least_free = 16;
/// A record is loud from half of its largest excursion on, as a share of its square.
inline constexpr double loud_share = 0.25;

/// A lead-in's lengths, where the channels stay near their first values, and then within one period
/// move by half of their largest excursion.
inline std::optional<LeadIn> find_onset(const Eigen::MatrixXd& channels, Index rows_per_sample) {
  const Index samples = channels.rows() / rows_per_sample;
  // A channel that hardly responds is nearly all noise, so each is measured against its own.
  const auto [calm, variances] = quietest_start(channels, rows_per_sample, least_quiet);
  const Eigen::MatrixXd values = channels * variances.cwiseSqrt().cwiseInverse().asDiagonal();
  const Eigen::VectorXd away =
      activity(values, starting_levels(values, rows_per_sample, std::max(calm / 2, least_quiet)));
  const double peak = away.maxCoeff();
  Index loud = 0;
  while (loud < samples && away(loud) <= loud_share * peak) ++loud;
  if (loud <= least_quiet || loud + least_free > samples) return std::nullopt;
  const double quiet = away.head((loud + 1) / 2).mean();
  // Gaussian noise never strays seven times its deviation.
  constexpr double least_contrast = 50;
  if (quiet > peak / least_contrast) return std::nullopt;

  // From one sample to the next, an oversampled record shows its noise and not its period.
  const Index lag = 1 + std::max<Index>(loud - calm, 0) / 8;
  const double period =
      2 * pi * static_cast<double>(lag) *
      std::sqrt(away.tail(samples - loud).mean() / mean_change(values, rows_per_sample, loud, lag));
  // It stirs at 7% of its largest excursion, or at about three deviations of its noise.
  constexpr double stirring_share = 0.005;
  constexpr double above_noise = 8;
  const double level = std::max(stirring_share * peak, above_noise * quiet);
  const Index stirring = last_stirring(away, level, loud, period);
  if (stirring < least_quiet || static_cast<double>(loud - stirring) > period) return std::nullopt;
  // A wave that starts at its crest is slow at first too: `away` grows as the fourth power of time.
  // A rise of that shape must have begun well inside the record, unless the start is dead still.
  const double rise =
      static_cast<double>(loud - stirring + 1) / (1 - std::pow(level / (loud_share * peak), 0.25));
  constexpr double dead_still = stirring_share / 20;
  constexpr double well_inside = 1.5;
  const bool still = away.head(std::max(3 * stirring / 4, least_quiet)).mean() < dead_still * peak;
  if (!still && static_cast<double>(loud) < well_inside * rise) return std::nullopt;

  // A blow is over when its first peak has passed; a step's slow rise is already free response.
  Index free = loud;
  while (free + 1 < samples && free < 2 * loud - stirring + 2 && away(free + 1) > away(free))
    ++free;
  return LeadIn{stirring, std::min(free + 2, samples - least_free), {}, {}};
}

/// The channel, if any, that is one brief pulse beside others that ring: a hammer's force. Its
/// kurtosis is far above theirs, unless the pulse was set aside as a spike; then little is left of
/// its variance, which was 1.
inline std::optional<Index> pulse_channel(const Eigen::MatrixXd& channels) {
  if (channels.cols() < 2) return std::nullopt;
  constexpr double little_left = 0.25;
  constexpr double far_above = 5;
  std::vector<double> kurtoses;
  for (Index each = 0; each < channels.cols(); ++each) {
    const Eigen::ArrayXd squares =
        (channels.col(each).array() - channels.col(each).mean()).square();
    if (squares.mean() > 0 && squares.mean() < little_left) return each;
    kurtoses.push_back(squares.square().mean() / std::max(std::pow(squares.mean(), 2), 1e-100));
  }
  const Index sharpest = std::max_element(kurtoses.begin(), kurtoses.end()) - kurtoses.begin();
  const double highest = std::exchange(kurtoses[sharpest], 0);
  if (highest < far_above * *std::max_element(kurtoses.begin(), kurtoses.end()))
    return std::nullopt;
  return sharpest;
}

/// Whether the start is only a phase of a wave that is under way: it is moving in a third of the
/// series, as a travelling wave does, or the record becomes as still for as long and then moves on,
/// as a sustained wave does at each crest or flat. The series have variance 1.
inline bool is_under_way(const Eigen::MatrixXd& series, Index quiet) {
  // A third of its overall amplitude, and ten times its change from one sample to the next.
  constexpr double notable = 0.1;
  constexpr double smooth = 100;
  const auto variance = [&](Index first, Index count, Index each) {
    const auto values = series.col(each).segment(first, count).array();
    return (values - values.mean()).square().mean();
  };
  Index moving = 0;
  double still = 0;
  Eigen::VectorXd weights(series.cols());
  for (Index each = 0; each < series.cols(); ++each) {
    const double own = variance(0, quiet, each);
    const double change =
        (series.col(each).segment(1, quiet - 1) - series.col(each).head(quiet - 1)).squaredNorm() /
        static_cast<double>(quiet - 1);
    moving += own > notable && own > smooth * change / 2 ? 1 : 0;
    weights(each) = 1 / (own + least_variance);
    still += own * weights(each);
  }
  if (3 * moving >= series.cols()) return true;
  const auto away = [&](Index first, Index later) {
    return (series.row(later) - series.row(first)).cwiseAbs2().dot(weights);
  };
  double peak = 0;
  for (Index later = quiet; later < series.rows(); ++later) peak = std::max(peak, away(0, later));
  // A long start could not come again in what is left, but a part of it could.
  const Index length = std::min(quiet, std::max((series.rows() - quiet) / 8, least_quiet));
  for (Index first = quiet + length; first + length < series.rows(); first += 1 + length / 8) {
    double own = 0;
    for (Index each = 0; each < series.cols() && own <= 2 * still; ++each)
      own += variance(first, length, each) * weights(each);
    if (own > 2 * still) continue;
    for (Index later = first + length; later < series.rows(); ++later) {
      if (away(first, later) > loud_share * peak) return true;
    }
    return false;
  }
  return false;
}

/// Suspects a lead-in. The fit must still confirm it.
inline std::optional<LeadIn> find_lead_in(Record record) {
  const Index samples = record.grid.samples();
  const Index rows_per_sample = record.grid.rows_per_sample;
  if (samples <= least_quiet + least_free) return std::nullopt;
  Eigen::MatrixXd& bridged = record.values;
  bridge_gaps(bridged, record.grid);
  std::optional<LeadIn> found;
  // A recorder's filter rings long before a pulse, which hides how sudden the response is.
  if (const std::optional<Index> pulse = pulse_channel(bridged)) {
    Eigen::MatrixXd responses = bridged;
    responses.col(*pulse) = bridged.col(bridged.cols() - 1);
    found = find_onset(responses.leftCols(bridged.cols() - 1), rows_per_sample);
  }
  if (!found) found = find_onset(bridged, rows_per_sample);
  if (!found) return std::nullopt;
  LeadIn& lead_in = *found;
  const Index stirring = lead_in.quiet_samples;
  lead_in.levels = starting_levels(bridged, rows_per_sample, stirring);
  lead_in.variances.setZero(bridged.cols());
  for (Index series = 0; series < lead_in.levels.size(); ++series) {
    for (Index k = 0; k < stirring; ++k) {
      lead_in.variances(series / rows_per_sample) +=
          std::pow(bridged(series * samples + k) - lead_in.levels(series), 2) /
          static_cast<double>(rows_per_sample * (stirring - 1));
    }
  }
  bridged.resize(samples, bridged.size() / samples);
  return is_under_way(bridged, stirring) ? std::nullopt : found;
}

/// Whether the quiet samples are far better described by their level than by `fitted`, the fit to
/// the rest carried back to them (their rows x channels), which leaves noise of `variances`.
inline bool confirms(const LeadIn& lead_in, const Eigen::MatrixXd& fitted,
                     const Eigen::VectorXd& variances) {
  // A few samples may lie close together by chance, so the fit's noise counts as several more.
  constexpr double prior_samples = 8;
  constexpr double three_deviations = 10;
  const double weight =
      prior_samples / (prior_samples + static_cast<double>(lead_in.quiet_samples));
  const double scatter = ((1 - weight) * lead_in.variances.sum() + weight * variances.sum()) *
                         static_cast<double>(lead_in.levels.rows());
  return !(activity(fitted, lead_in.levels).mean() < three_deviations * scatter);
}
}  // namespace gpkmd::detail

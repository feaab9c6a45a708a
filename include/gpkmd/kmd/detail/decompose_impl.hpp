#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/gp/detail/posterior.hpp>
#include <gpkmd/gp/detail/training.hpp>
#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/kmd/detail/delay_distances.hpp>
#include <gpkmd/kmd/detail/exact_recurrence.hpp>
#include <gpkmd/kmd/detail/expansion.hpp>
#include <gpkmd/kmd/detail/margins/ritz_source.hpp>

namespace gpkmd::detail {
/// Fewer training pairs cannot hold an oscillation and an offset with one pair left out.
inline constexpr Index fewest_training_pairs = 4;

inline void validate(const KmdOptions& options, const Eigen::MatrixXd& y) {
  if (options.delay) require_positive(static_cast<double>(*options.delay), "delay");
  require_positive(options.threads, "threads");
  if (options.paper_task_covariance && options.gp.task_covariance.size() > 0)
    throw OptionError("paper_task_covariance and gp.task_covariance are both set; choose one");
  validate_record(
      y, std::min(options.delay.value_or(2), Index{1} << 30) + fewest_training_pairs,
      options.delay ? "Give a longer record, or a smaller delay" : "Give a longer record");
  validate(options.gp, y.rows());
}

/// The regression's options for the live channels. The others have nothing to learn from, and
/// would only drag the signal variance down.
inline GpOptions live_options(const KmdOptions& options, const ScaledRecord& record) {
  GpOptions live = options.gp;
  const auto count = static_cast<Index>(record.live.size());
  if (live.noise_variances.size() > 1) {
    live.noise_variances.clear();
    for (const Index i : record.live) live.noise_variances.push_back(options.gp.noise_variances[i]);
  }
  if (live.task_covariance.size() > 0) {
    live.task_covariance.resize(count, count);
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < count; ++i)
        live.task_covariance(i, j) = options.gp.task_covariance(record.live[i], record.live[j]);
    }
  }
  return live;
}

inline TaskCovariance live_tasks(const KmdOptions& options, const GpOptions& live,
                                 const ScaledRecord& record) {
  TaskCovariance tasks = split_task_covariance(live.task_covariance, record.values.rows());
  for (Index i = 0; options.paper_task_covariance && i < record.values.rows(); ++i)
    tasks.log_variances(i) = -std::log(record.scales(record.live[i]));
  return tasks;
}

/// The result for a record that is all offset, which a fitted process then fills in.
inline Decomposition<double> flat_decomposition(Index channels, Index delay, Index size) {
  Decomposition<double> result;
  result.delay = delay;
  result.scales.setOnes(channels);
  result.latent_means.setZero(channels, size);
  result.latent_deviations.setZero(channels, size);
  result.noise_deviations.setZero(channels);
  result.next_mean.setZero(channels);
  result.next_deviations.setZero(channels);
  result.next_correlation.setIdentity(channels, channels);
  result.hyperparameters.noise_variances.setZero(channels);
  return result;
}

/// Adds the offsets to the means, which have been without them and scaled.
inline void restore_units(Decomposition<double>& result) {
  for (Index i = 0; i < result.offsets.size(); ++i)
    result.next_mean(i) = result.offsets(i) + result.scales(i) * result.next_mean(i);
  for (Index k = 0; k < result.latent_means.cols(); ++k) {
    for (Index i = 0; i < result.offsets.size(); ++i)
      result.latent_means(i, k) = result.offsets(i) + result.scales(i) * result.latent_means(i, k);
  }
}

/// Counts the tasks that the report names as the record's channels, not as its live ones.
inline SearchReport for_all_channels(SearchReport report, const std::vector<Index>& live) {
  for (std::string& name : report.at_bound) {
    const std::size_t bracket = name.find('[');
    if (bracket != std::string::npos)
      name = message(name.substr(0, bracket + 1), live[std::stoul(name.substr(bracket + 1))], "]");
  }
  return report;
}

/// Copies the fit, and the means of the live channels, which stay scaled.
/// @param next  the rotated kernel of z_{N+1}.
inline void describe_means(Decomposition<double>& result, const GpModel& model,
                           const std::vector<Index>& live, const Eigen::MatrixXd& next,
                           const Team& team) {
  const Eigen::MatrixXd latent = latent_means(model, team);
  const Eigen::MatrixXd predicted = posterior_means(model, next);
  for (Index k = 0; k < latent.cols(); ++k)
    for (Index row = 0; row < latent.rows(); ++row)
      result.latent_means(live[row], k) = latent(row, k);
  for (Index row = 0; row < latent.rows(); ++row) {
    result.next_mean(live[row]) = predicted(row);
    result.hyperparameters.noise_variances(live[row]) = model.hyperparameters.noise_variances(row);
  }
  result.hyperparameters.length_scale = model.hyperparameters.length_scale;
  result.hyperparameters.signal_variance = model.hyperparameters.signal_variance;
  result.loo_log_probability = model.loo_log_probability;
  result.search = for_all_channels(model.search, live);
}

/// The noise that the Ritz values leave. Where they are a poor model of the record, the process's
/// leave-one-out residuals are the nearer: each is the noise and something more. Bounds that the
/// user has set hold for it too.
inline RecordNoise record_noise(const RitzSource& source, const GpModel& model,
                                const GpOptions& options) {
  const Index size = source.inputs.size();
  RecordNoise noise = estimate_noise(source.inputs.series.bottomRows(size), source.values);
  const Eigen::MatrixXd left_out = to_given_tasks(model.solve, model.solve.loo_residuals);
  const std::vector<Bounds>& bounds = options.noise_variances;
  noise.known = !bounds.empty();
  for (Index i = 0; i < left_out.rows(); ++i) {
    double& deviation = noise.deviations(i);
    deviation = std::min(deviation, left_out.row(i).norm() / std::sqrt(static_cast<double>(size)));
    if (bounds.empty()) continue;
    const auto& [lower, upper] = bounds[bounds.size() == 1 ? 0 : i];
    deviation =
        std::clamp(deviation, std::sqrt(lower.value_or(0)), std::sqrt(upper.value_or(HUGE_VAL)));
    noise.known = noise.known && lower && lower == upper;
  }
  return noise;
}

/// Copies the noise and the bands of the live channels.
/// @param prior  the kernel between z_{N+1} and itself.
inline void describe_bands(Decomposition<double>& result, const GpModel& model,
                           const RitzSource& source, const Eigen::MatrixXd& next,
                           const Eigen::MatrixXd& prior, const Team& team) {
  const std::vector<Index>& live = source.live;
  const Eigen::VectorXd excess = excess_noise(model.solve, source.noise.deviations);
  const Eigen::MatrixXd latent = latent_variances(model, excess, team);
  const Eigen::MatrixXd predicted = posterior_variances(model, next, prior, excess);
  const Index count = latent.rows();
  for (Index k = 0; k < latent.cols(); ++k)
    for (Index row = 0; row < count; ++row)
      result.latent_deviations(live[row], k) = result.scales(live[row]) * std::sqrt(latent(row, k));
  for (Index row = 0; row < count; ++row) {
    result.noise_deviations(live[row]) = result.scales(live[row]) * source.noise.deviations(row);
    result.next_deviations(live[row]) = result.scales(live[row]) * std::sqrt(predicted(row));
  }
  if (model.solve.mixing.size() == 0) return;
  const Eigen::MatrixXd covariance = posterior_covariance(model, next, prior);
  for (Index row = 0; row < count; ++row) {
    for (Index other = 0; other < count; ++other) {
      if (other == row || covariance(other, row) == 0) continue;
      result.next_correlation(live[other], live[row]) =
          covariance(other, row) / std::sqrt(covariance(other, other) * covariance(row, row));
    }
  }
}

/// At a long length scale the Gaussian kernel is an affine one, of rank `features` + 1, plus a
/// remainder that shrinks as the length grows. Returns the remainder's largest eigenvalue if the
/// score cannot see it under the noise, and otherwise 0. Inverting it would make the Ritz values
/// depend on where on the score's plateau the search happened to stop.
inline double unseen_remainder(const GpModel& model, Index features) {
  const Eigen::VectorXd& ascending = model.spectrum.values;
  if (ascending.size() <= features + 1) return 0;
  const double largest = ascending(ascending.size() - features - 2);
  return largest * model.solve.gains.maxCoeff() < 1 ? largest : 0;
}

/// Passes one stage's progress to the user's callback, which must outlive the result.
inline Advance stage_of(const ProgressCallback& progress, const char* stage) {
  if (!progress) return {};
  return [&progress, stage](double fraction) { report_progress(progress, stage, fraction); };
}

/// c = K⁺ κ. It sets the source's cutoff.
inline Eigen::VectorXd companion_coefficients(RitzSource& source, const GpModel& model,
                                              const Eigen::MatrixXd& cross,
                                              const KmdOptions& options, const Advance& advance) {
  const bool may_be_linear = source.kernel.gaussian && !options.gp.length_scale.upper;
  source.cutoff = may_be_linear ? unseen_remainder(model, source.inputs.features()) : 0;
  if (may_be_linear && model.noise_free) {
    // More terms than the delay could fit any one channel, and so would prove nothing.
    if (auto exact = exact_recurrence(source.inputs, source.inputs.delay(), advance))
      return std::move(*exact);
  }
  return pseudo_solve(model.spectrum.values, model.spectrum.vectors, source.cutoff, cross);
}

/// Fills in the result for a record that varies, and returns what it came from.
inline RitzSource fit_and_expand(Decomposition<double>& result, const Eigen::MatrixXd& y,
                                 const KmdOptions& options, const AnyKernel& kernel) {
  const ScaledRecord record = scale_record(y, options.remove_offsets);
  result.offsets = record.offsets;
  result.scales = record.scales;
  RitzSource source;
  source.kernel = kernel;
  source.inputs = embed(record.values, result.delay);
  source.live = record.live;
  source.scales = record.scales;
  const Embedding& inputs = source.inputs;
  const Index size = inputs.size();
  // The work is cut into parts of about this many rows, so more threads would find none.
  source.threads = static_cast<int>(std::clamp<Index>(size / 96, 1, options.threads));
  const Team team(source.threads);

  const InputColumns training = [&inputs](Index first, Index count) {
    return inputs.columns(first, count);
  };
  const InputColumns next = [&inputs](Index /*first*/, Index count) {
    return inputs.columns(inputs.size(), count);
  };
  KernelMatrix matrix(
      kernel, training_distances(inputs, team, stage_of(options.progress, "distances")), training);
  source.next_distances = distances_to(inputs, size);
  const GpOptions live = live_options(options, record);
  GpModel model =
      train(matrix, inputs.series.bottomRows(size), live_tasks(options, live, record), live,
            Smoothness::nearly_linear, team, stage_of(options.progress, "tuning"));
  const double length = source.length_scale = model.hyperparameters.length_scale;
  source.length_deviation = model.length_deviation;

  const Advance advance = stage_of(options.progress, "Ritz values");
  advance_to(advance, 0);
  const Eigen::MatrixXd cross =
      KernelMatrix(kernel, source.next_distances, training, next).values(length);
  const Eigen::MatrixXd rotated = rotated_kernel(model, cross);
  describe_means(result, model, record.live, rotated, team);
  result.companion_coefficients =
      companion_coefficients(source, model, cross, options, part_of(advance, 0, 0.4));
  advance_to(advance, 0.4);
  expand(result, y, result.latent_means, result.scales, team);
  advance_to(advance, 0.8);

  source.companion = result.companion_coefficients;
  source.values = result.ritz_values;
  source.vectors.resize(inputs.channels(), size);
  for (Index j = 0; j < size; ++j)
    for (Index i = 0; i < inputs.channels(); ++i)
      source.vectors(i, j) = result.ritz_vectors(record.live[i], j) / record.scales(record.live[i]);
  source.noise = record_noise(source, model, live);
  describe_bands(result, model, source, rotated,
                 KernelMatrix(kernel, Eigen::MatrixXd::Zero(1, 1), next).values(length), team);
  result.kernel_matrix = std::move(model.spectrum.squares);  // Only for its memory.
  matrix.fill(result.kernel_matrix, length, team);
  result.kernel_matrix *= model.hyperparameters.signal_variance;
  source.distances = matrix.release_distances();
  if (model.solve.mixing.size() == 0) source.gains = model.solve.gains;
  source.eigenvalues = std::move(model.spectrum.values);
  source.eigenvectors = std::move(model.spectrum.vectors);
  advance_to(advance, 1);
  return source;
}

GPKMD_COMPILED Decomposition<double> run_decompose(const Eigen::MatrixXd& y,
                                                   const KmdOptions& options,
                                                   const AnyKernel& kernel) {
  validate(options, y);
  // As for the matrix pencil, errors are least and flat around a delay of a third of the record.
  const Index delay = options.delay.value_or(y.cols() / 3);
  const Index size = y.cols() - delay;
  if (size > options.gp.max_training_size) {
    throw DataError(
        message("the record is too long: its ", y.cols(), " samples give ", size,
                " training pairs and the limit is ", options.gp.max_training_size,
                ", since the solve takes O(n^3) time. Take a shorter window, decimate "
                "the record, use estimate_modes, or raise gp.max_training_size (--max-size)"));
  }
  Decomposition<double> result = flat_decomposition(y.rows(), delay, size);
  if (holds_nothing(y, delay)) {
    expand_nothing(result, y, size);
    result.kernel_matrix.setZero(size, size);
  } else {
    result.source = std::make_shared<RitzSource>(fit_and_expand(result, y, options, kernel));
  }
  restore_units(result);
  return result;
}
}  // namespace gpkmd::detail

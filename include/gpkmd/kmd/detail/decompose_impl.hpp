#pragma once
#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/gp/detail/search_ranges.hpp>
#include <gpkmd/gp/regression.hpp>
#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/kmd/detail/embedding.hpp>
#include <gpkmd/kmd/detail/exact_recurrence.hpp>
#include <gpkmd/kmd/detail/expansion.hpp>

namespace gpkmd::detail {
/// Fewer training pairs cannot hold an oscillation and an offset with one pair left out.
inline constexpr Index fewest_training_pairs = 4;

inline void validate(const KmdOptions& options, const Eigen::MatrixXd& y) {
  if (options.delay) require_positive(static_cast<double>(*options.delay), "delay");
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
  if (options.paper_task_covariance) {
    live.task_covariance.setZero(count, count);
    for (Index i = 0; i < count; ++i)
      live.task_covariance(i, i) = 1 / record.scales(record.live[i]);
  } else if (live.task_covariance.size() > 0) {
    live.task_covariance.resize(count, count);
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < count; ++i)
        live.task_covariance(i, j) = options.gp.task_covariance(record.live[i], record.live[j]);
    }
  }
  return live;
}

/// The result for a record that is all offset, which a fitted process then fills in.
inline Decomposition<double> flat_decomposition(const ScaledRecord& record, Index delay,
                                                Index size) {
  const Index channels = record.offsets.size();
  Decomposition<double> result;
  result.delay = delay;
  result.offsets = record.offsets;
  result.next_mean = record.offsets;
  result.scales = record.scales;
  result.companion_coefficients.setZero(size);
  result.latent_means.setZero(channels, size);
  result.latent_deviations.setZero(channels, size);
  result.noise_deviations.setZero(channels);
  result.next_deviations.setZero(channels);
  result.next_correlation.setIdentity(channels, channels);
  result.hyperparameters.noise_variances.setZero(channels);
  return result;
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

/// Copies what the process says of the live channels. The latent means stay scaled.
inline void describe_process(Decomposition<double>& result, const GpModel& model,
                             const std::vector<Index>& live, const Eigen::MatrixXd& next) {
  const Moments latent = latent_moments(model);
  const Eigen::MatrixXd mean = predict_means(model, next);
  const Eigen::MatrixXd covariance = predict_covariance(model, next);
  for (Index row = 0; row < mean.rows(); ++row) {
    const Index i = live[row];
    const double scale = result.scales(i);
    for (Index k = 0; k < latent.means.cols(); ++k) {
      result.latent_means(i, k) = latent.means(row, k);
      result.latent_deviations(i, k) = scale * std::sqrt(latent.variances(row, k));
    }
    result.hyperparameters.noise_variances(i) = model.hyperparameters.noise_variances(row);
    result.noise_deviations(i) = scale * model.solve.noise_deviations(row);
    result.next_mean(i) += scale * mean(row);
    result.next_deviations(i) = scale * std::sqrt(covariance(row, row));
    for (Index other = 0; other < mean.rows(); ++other) {
      if (other == row || covariance(other, row) == 0) continue;
      result.next_correlation(live[other], i) =
          covariance(other, row) / std::sqrt(covariance(other, other) * covariance(row, row));
    }
  }
  result.hyperparameters.length_scale = model.hyperparameters.length_scale;
  result.hyperparameters.signal_variance = model.hyperparameters.signal_variance;
  result.loo_log_probability = model.loo_log_probability;
  result.search = for_all_channels(model.search, live);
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

/// c = K⁺ κ.
inline Eigen::VectorXd companion_coefficients(const GpModel& model, const Embedding& inputs,
                                              const KmdOptions& options, Index delay) {
  const bool may_be_linear = model.kernel.gaussian && !options.gp.length_scale.upper;
  if (may_be_linear && model.noise_free) {
    // More terms than the delay could fit any one channel, and so would prove nothing.
    if (auto exact = exact_recurrence(inputs, delay)) return std::move(*exact);
  }
  return pseudo_solve(model.spectrum.values, model.spectrum.vectors,
                      may_be_linear ? unseen_remainder(model, inputs.next.size()) : 0,
                      cross_kernel(model, inputs.next));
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
  const ScaledRecord record = scale_record(y, options.remove_offsets);
  Decomposition<double> result = flat_decomposition(record, delay, size);
  if (record.live.empty()) {
    result.kernel_matrix.setZero(size, size);
  } else {
    const Embedding inputs = embed(record.values, delay);
    GpModel model = fit_autoregression(kernel, inputs.training,
                                       stack_samples(record.values, 1, delay, size).transpose(),
                                       live_options(options, record));
    describe_process(result, model, record.live, inputs.next);
    result.companion_coefficients = companion_coefficients(model, inputs, options, delay);
    result.kernel_matrix = std::move(model.kernel_matrix);
    result.kernel_matrix *= model.hyperparameters.signal_variance;
  }
  expand(result, y, result.latent_means, result.scales);
  for (Index k = 0; k < size; ++k) {
    for (Index i = 0; i < y.rows(); ++i)
      result.latent_means(i, k) = result.offsets(i) + result.scales(i) * result.latent_means(i, k);
  }
  return result;
}
}  // namespace gpkmd::detail

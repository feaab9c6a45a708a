#pragma once
#include <algorithm>
#include <cmath>
#include <utility>

#include <gpkmd/modal/detail/table/record_model.hpp>
#include <gpkmd/modal/estimate_modes.hpp>

// From a fit to block means back to the caller's samples.
namespace gpkmd::detail {
/// The samples (rows x channels) less the fit.
inline Eigen::MatrixXd sample_residual(const RecordModel& model, Index record,
                                       Eigen::MatrixXd samples, double period) {
  constexpr Index batch = 16384;
  for (Index first = 0; first < samples.rows(); first += batch) {
    Eigen::VectorXd times(std::min(batch, samples.rows() - first));
    for (Index k = 0; k < times.size(); ++k) times(k) = static_cast<double>(first + k) * period;
    samples.middleRows(first, times.size()) -= model.predict(times, record, false).real.transpose();
  }
  return samples;
}

/// Restates a mode of the means of `factor` samples, which are `period` apart.
inline void expand_mode(Index factor, double period, Mode& mode) {
  const Complex exponent = mode.continuous_eigenvalue * period;
  Complex mean;
  for (Index k = 0; k < factor; ++k)
    mean += std::exp(exponent * static_cast<double>(k)) / static_cast<double>(factor);
  mode.discrete_eigenvalue = std::exp(exponent);
  // A driven mode has no phase in time to set back.
  mode.shape *= mode.excitation == Excitation::random ? 1 / std::abs(mean) : 1.0 / mean;
  mode.magnitude_margin /= std::abs(mean);
  for (BackbonePoint& point : mode.backbone)
    point.time += static_cast<double>(factor - 1) / 2 * period;
}

/// Restates a fit for the samples behind the input's means, and tells `model` of their noise.
inline void expand(const Input& input, RecordModel& model, UntypedFit& fit) {
  ModalSummary& summary = fit.summary;
  const Index factor = input.factor;
  const double period = summary.sample_period = input.period / static_cast<double>(factor);
  double within = 0;
  for (Index record = 0; record < size_of(input.records); ++record) {
    const NormalisedRecord& scaled = input.records[record];
    Eigen::MatrixXd residual = sample_residual(model, record, input.originals[record], period);
    // The noise within the blocks, which their means never showed, in the means' scale.
    Eigen::VectorXd variances = Eigen::VectorXd::Zero(residual.cols());
    for (Index channel = 0; channel < residual.cols(); ++channel) {
      if (scaled.spreads(channel) == 0) continue;
      const Eigen::MatrixXd& means = fit.residuals[record];
      Eigen::VectorXd betweens = means.col(channel) / scaled.scale(channel);
      Eigen::VectorXd withins(means.rows());
      for (Index block = 0; block < means.rows(); ++block) {
        withins(block) =
            (residual.col(channel).segment(block * factor, factor) / scaled.scale(channel))
                    .squaredNorm() /
                static_cast<double>(factor) -
            betweens(block) * betweens(block);
      }
      for (const Spike& spike : summary.spikes) {
        if (spike.record == record && spike.channel == channel)
          betweens(spike.sample) = withins(spike.sample) = 0;
      }
      const double between = betweens.cwiseAbs2().mean();
      variances(channel) = std::max(withins.mean(), 0.0);
      if (between > 0 && !summary.modes.empty())
        summary.fit_db(channel, record) -= 10 * std::log10(1 + variances(channel) / between);
    }
    within += variances.mean() / static_cast<double>(input.records.size());
    model.add_noise(record, variances);
    fit.residuals[record] = std::move(residual);
    summary.first_samples[record] *= factor;
  }
  for (Spike& spike : summary.spikes) {
    Index tallest = 0;
    const auto block =
        fit.residuals[spike.record].col(spike.channel).segment(spike.sample * factor, factor);
    block.cwiseAbs().maxCoeff(&tallest);
    spike.sample = spike.sample * factor + tallest;
  }
  for (Event& event : summary.events) {
    const Index samples = input.originals[event.record].rows();
    const Index end = (std::llround(event.to / input.period) + 1) * factor;
    event.to = static_cast<double>((end + factor > samples ? samples : end) - 1) * period;
  }
  for (Mode& mode : summary.modes) {
    expand_mode(factor, period, mode);
    mode.energy_share /= 1 + within;
  }
  summary.choices.decimation *= factor;
}
}  // namespace gpkmd::detail

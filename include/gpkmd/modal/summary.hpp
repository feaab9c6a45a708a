#pragma once
#include <memory>
#include <vector>

#include <gpkmd/modal/mode.hpp>

namespace gpkmd {
/// An isolated outlier that the fit left out.
struct Spike {
  Index record = 0;
  Index channel = 0;
  Index sample = 0;
};

/// A run of NaN samples in one channel.
struct Gap {
  Index record = 0;
  Index channel = 0;
  Index first = 0;
  Index count = 0;
};

/// A stretch without rows, in a record with time stamps.
struct Skip {
  Index record = 0;
  Index next_sample = 0;  ///< The sample after it.
  double duration = 0;    ///< Seconds between the samples around it.
};

/// A stretch that was fitted with amplitudes of its own: the response to one blow, step or release.
/// Its times are those of its first and last sample, in seconds after the record's first sample.
struct Event {
  Index record = 0;
  double from = 0;
  double to = 0;
};

/// A channel that saturates. Such samples only bound the signal, so the fit leaves them out.
struct Clipping {
  Index record = 0;
  Index channel = 0;
  Index count = 0;
};

/// The leading singular values of the spectral matrix, with every channel scaled to variance 1:
/// frequencies x values, as a density in 1/Hz.
struct ModalSpectrum {
  Eigen::VectorXd frequencies_hz;
  Eigen::MatrixXd measured;
  Eigen::MatrixXd modelled;
};

/// What estimate_modes chose for itself.
struct ModalChoices {
  Index delay = 0;       ///< Of the stage that proposes modes, in its decimated samples.
  Index decimation = 1;  ///< Of that stage alone: the fit uses every sample.
  /// The poles fitted. Some may not be rows of their own: drift, the several poles of a mode that
  /// is not quite a damped sinusoid, and those outside the band that was asked for.
  Index order = 0;
  Index trend_degree = 0;  ///< -1 for none.
  Index noise_order = 0;   ///< The highest autoregressive order of the noise; 0 is white.
  /// The model is as large as the record or the estimator allows, so weaker modes may be missing.
  bool at_order_limit = false;
  /// The modes leave most of the record, and what they leave does not look like noise. A window
  /// around one ringdown may fit.
  bool unexplained = false;
};

namespace detail {
class RecordModel;
}  // namespace detail

/// The part of a fit that is the same for real and complex data.
struct ModalSummary {
  std::vector<Mode> modes;  ///< Strongest first.
  ModalChoices choices;
  bool converged = true;     ///< If not, every mode is flagged.
  double sample_period = 0;  ///< In seconds; for uneven stamps, their mean step.
  double confidence = 0;
  std::vector<Spike> spikes;
  std::vector<Gap> gaps;
  std::vector<Skip> skips;
  /// For each record, the sample at which the fit begins and the shapes hold. It is 0 unless the
  /// record opens with a quiet lead-in, which is then modelled by its level.
  std::vector<Index> first_samples;
  /// Channels x records: the power of the fit, less its trend, over the noise's, in dB. It is
  /// -300 without modes, and 0 for a channel that is constant or could not be fitted.
  Eigen::MatrixXd fit_db;
  std::shared_ptr<const detail::RecordModel> terms;  ///< Internal: what `predict` evaluates.
  std::vector<Event> events;                         ///< In order of record and time.
  std::vector<Clipping> clipped;
  ModalSpectrum spectrum;  ///< Empty unless the model has a random drive.
};
}  // namespace gpkmd

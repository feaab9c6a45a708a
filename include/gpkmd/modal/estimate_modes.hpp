#pragma once
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/modal/detail/record/given_record.hpp>
#include <gpkmd/modal/fit.hpp>
#include <gpkmd/modal/options.hpp>

namespace gpkmd {
/// @throws OptionError naming the first option that is invalid, its value and its range.
GPKMD_COMPILED void validate(const ModalOptions& options);

namespace detail {
struct UntypedFit {
  ModalSummary summary;
  std::vector<Eigen::MatrixXd> residuals;  ///< Laid out as GivenRecord::values.
};

/// Either every record has stamps, or there is a period.
GPKMD_COMPILED UntypedFit estimate(std::vector<GivenRecord> records, std::optional<double> period,
                                   const ModalOptions& options);

template <typename Scalar>
ModalFit<Widened<Scalar>> typed_fit(std::vector<GivenRecord> records, std::optional<double> period,
                                    const ModalOptions& options) {
  UntypedFit untyped = estimate(std::move(records), period, options);
  ModalFit<Widened<Scalar>> fit{std::move(untyped.summary), {}};
  for (Eigen::MatrixXd& own : untyped.residuals) {
    const Eigen::MatrixXd residual = std::move(own);
    const Index samples = residual.rows() / (Eigen::NumTraits<Scalar>::IsComplex ? 2 : 1);
    fit.residuals.push_back(
        joined<Widened<Scalar>>(residual.topRows(samples).transpose(),
                                residual.bottomRows(residual.rows() - samples).transpose()));
  }
  return fit;
}
}  // namespace detail

/// Finds the damped sinusoids in a record, how many there are, and how well they are known:
///   y(channel, t) = trend(channel, t) + Σ Re(shape(channel) exp(eigenvalue t)) + noise,
/// by maximum likelihood, with noise that may be coloured and correlated across channels.
///
/// @param y  channels x samples: any Eigen expression, real or complex. NaN marks a gap.
/// @param dt  the sample period in seconds.
/// @return results in double precision. Time and memory are linear in the size of y.
/// @throws DataError if y is empty, too short or infinite; OptionError for dt or the options;
///         Cancelled if `options.progress` returns false.
template <typename Derived>
[[nodiscard]] ModalFit<detail::Widened<typename Derived::Scalar>> estimate_modes(
    const Eigen::DenseBase<Derived>& y, double dt, const ModalOptions& options = {}) {
  std::vector<detail::GivenRecord> records;
  records.push_back(detail::given_record(y));
  return detail::typed_fit<typename Derived::Scalar>(std::move(records), dt, options);
}

/// The same at given times, in seconds. They may be uneven and repeat, but not run backwards.
template <typename Derived, typename Times>
[[nodiscard]] ModalFit<detail::Widened<typename Derived::Scalar>> estimate_modes(
    const Eigen::DenseBase<Derived>& y, const Eigen::DenseBase<Times>& times,
    const ModalOptions& options = {}) {
  std::vector<detail::GivenRecord> records;
  records.push_back(detail::given_record(y));
  records.back().stamps = detail::given_stamps(times);
  return detail::typed_fit<typename Derived::Scalar>(std::move(records), std::nullopt, options);
}

/// Several records of one system, with the same channels and any lengths. They share the poles;
/// each has its own amplitudes, trend and noise.
template <typename Values>
[[nodiscard]] ModalFit<detail::Widened<typename Values::Scalar>> estimate_modes(
    const std::vector<Values>& records, double dt, const ModalOptions& options = {}) {
  std::vector<detail::GivenRecord> given;
  given.reserve(records.size());
  for (const Values& record : records) given.push_back(detail::given_record(record));
  return detail::typed_fit<typename Values::Scalar>(std::move(given), dt, options);
}

/// Several records, each with its own time stamps.
template <typename Values>
[[nodiscard]] ModalFit<detail::Widened<typename Values::Scalar>> estimate_modes(
    const std::vector<Values>& records, const std::vector<Eigen::VectorXd>& times,
    const ModalOptions& options = {}) {
  if (times.size() != records.size()) {
    throw DataError(detail::message("estimate_modes: there are ", records.size(), " records but ",
                                    times.size(), " vectors of time stamps; pass one for each"));
  }
  std::vector<detail::GivenRecord> given;
  for (const Values& record : records) {
    given.push_back(detail::given_record(record));
    given.back().stamps = times[given.size() - 1];
  }
  return detail::typed_fit<typename Values::Scalar>(std::move(given), std::nullopt, options);
}
}  // namespace gpkmd

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/modal/detail/estimate_modes_impl.hpp>
#endif

#pragma once
#include <optional>

#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// One record as the caller gave it, turned to rows x channels in double. The imaginary parts of
/// complex data follow the real ones.
struct GivenRecord {
  Eigen::MatrixXd values;
  Index rows_per_sample = 1;
  std::optional<Eigen::VectorXd> stamps;
};

template <typename Derived>
GivenRecord given_record(const Eigen::DenseBase<Derived>& y) {
  if constexpr (Eigen::NumTraits<typename Derived::Scalar>::IsComplex) {
    const Matrix<Complex> values = y.derived().matrix().template cast<Complex>();
    GivenRecord record{Eigen::MatrixXd(2 * values.cols(), values.rows()), 2, {}};
    record.values.topRows(values.cols()) = values.real().transpose();
    record.values.bottomRows(values.cols()) = values.imag().transpose();
    return record;
  } else {
    return {y.derived().matrix().template cast<double>().transpose(), 1, {}};
  }
}

template <typename Derived>
Eigen::VectorXd given_stamps(const Eigen::DenseBase<Derived>& times) {
  Eigen::MatrixXd stamps = times.derived().matrix().template cast<double>();
  if (stamps.rows() > 1 && stamps.cols() > 1) {
    throw DataError(message("estimate_modes: the time stamps are a ", stamps.rows(), " x ",
                            stamps.cols(), " matrix; pass a vector with one for each sample"));
  }
  stamps.resize(stamps.size(), 1);
  return stamps;
}
}  // namespace gpkmd::detail

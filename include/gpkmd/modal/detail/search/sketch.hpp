#pragma once
#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

#include <gpkmd/core/detail/algebra/eigenvalues.hpp>
#include <gpkmd/core/detail/fft.hpp>
#include <gpkmd/kmd/detail/untuned_ritz.hpp>
#include <gpkmd/modal/detail/free/refinement.hpp>
#include <gpkmd/modal/detail/prepare/condensing.hpp>

namespace gpkmd::detail {
/// How the signal subspace is told from the noise's.
enum class Rank {
  likely,  ///< Whatever stands above the noise's level.
  clear,   ///< Only what ends at a cliff.
};

/// A small, complete, evenly sampled stand-in for the records: a few channel combinations,
/// decimated to the band that holds their energy. It only proposes poles.
class Sketch {
 public:
  Sketch(const std::vector<GroupedRecord>& records, const PoleDomain& domain) : domain_(domain) {
    for (const GroupedRecord& grouped : records)
      series_.push_back(leading(centred(grouped.record)));
    std::stable_sort(series_.begin(), series_.end(),
                     [](const auto& a, const auto& b) { return a.rows() > b.rows(); });
    decimation_ = decimation_for(series_.front());
    for (Eigen::MatrixXd& series : series_) series = block_means(series, decimation_);
  }

  [[nodiscard]] Index decimation() const { return decimation_; }
  [[nodiscard]] Index samples() const { return series_.front().rows(); }

  /// A delay that leaves as many windows as it has lags, within what is quick to factorise.
  [[nodiscard]] Index default_delay() const {
    const Index series = std::min<Index>(series_.front().cols(), 2);
    return std::min<Index>(samples() * series / (series + 1), 40);
  }

  /// A delay with room for the most poles that a model can have, and half as many windows again.
  [[nodiscard]] Index long_delay() const { return std::min<Index>(2 * samples() / 5, 128); }

  /// The poles of the signal subspace of the delay matrix, from its shift invariance.
  [[nodiscard]] std::vector<Pole> subspace_poles(Index delay, Rank kind = Rank::likely) const {
    if (delay < 3) return {};
    Eigen::MatrixXd moments = Eigen::MatrixXd::Zero(delay, delay);
    double count = 0;
    for (const Eigen::MatrixXd& series : series_) {
      const Index windows = std::min<Index>(series.rows() - delay + 1, most_windows);
      if (windows < 1) continue;
      Eigen::MatrixXd lagged(windows * series.cols(), delay);
      for (Index lag = 0; lag < delay; ++lag) {
        for (Index each = 0; each < series.cols(); ++each)
          lagged.col(lag).segment(each * windows, windows) = series.col(each).segment(lag, windows);
      }
      multiply(moments, lagged, Form::transposed, lagged, Form::plain, 1, 1);
      count += static_cast<double>(lagged.rows());
    }
    const SymmetricEigen eigen = symmetric_eigen(moments);
    // Most of the subspace is taken to be noise; its largest eigenvalue lies some way above the
    // lower third, and the further, the fewer windows there are.
    const double edge = 2 + 12 * static_cast<double>(delay) / count;
    const double level =
        std::max(edge * eigen.values(delay / 3), rounding_share * eigen.values(delay - 1));
    const Index likely = std::min((eigen.values.array() > level).count(), delay - 2);
    const Index clear = rank_at_cliff(eigen.values, count);
    const Index rank = kind == Rank::clear ? clear : std::max(likely, clear);
    if (rank < 1) return {};
    const Eigen::MatrixXd early = eigen.vectors.topRightCorner(delay - 1, rank);
    const Eigen::MatrixXd late = eigen.vectors.bottomRightCorner(delay - 1, rank);
    std::vector<Pole> poles;
    for (const Complex value : eigenvalues(
             product(inverse_of(inner_products(early, early)), inner_products(early, late))))
      append(value, poles);
    return poles;
  }

  /// The strongest persistent Ritz values of the paper's Gaussian process, on the record's start.
  [[nodiscard]] std::vector<Pole> ritz_poles(Index delay, Index count) const {
    constexpr Index most_pairs = 48;
    delay = std::min(delay, samples() / 3);
    const Index used = std::min(samples(), delay + most_pairs);
    const auto ritz = untuned_ritz(series_.front().topRows(used).transpose(), delay);
    Indices ranking(ritz.values.size());
    std::iota(ranking.begin(), ranking.end(), 0);
    std::stable_sort(ranking.begin(), ranking.end(),
                     [&](Index a, Index b) { return ritz.norms(a) > ritz.norms(b); });
    std::vector<Pole> poles;
    for (const Index each : ranking) {
      const double survival = std::pow(std::abs(ritz.values(each)), used - delay);
      if (size_of(poles) < count && survival > 0.02) append(ritz.values(each), poles);
    }
    return poles;
  }

 private:
  static constexpr Index most_combinations = 6;
  static constexpr Index most_windows = 1000;
  static constexpr Index least_samples = 64;
  /// Eigenvalues below this share of the largest are rounding errors.
  static constexpr double rounding_share = 1e-13;

  /// The number of eigenvalues above the lowest cliff, or 0 if there is none. Those of noise, from
  /// half as many windows again as lags, lie within a factor of 100, and neighbours far closer.
  static Index rank_at_cliff(const Eigen::VectorXd& ascending, double windows) {
    constexpr double cliff = 10;
    const Index size = ascending.size();
    if (windows < 1.4 * static_cast<double>(size)) return 0;
    const double rounding = rounding_share * ascending(size - 1);
    for (Index below = 1; below < size; ++below) {
      // The very least of them may lie far down by chance.
      const double step = below == 1 ? cliff * cliff : cliff;
      if (ascending(below) > step * std::max(ascending(below - 1), rounding)) return size - below;
    }
    return 0;
  }

  /// Whole times x series, without their means. The start of a long record is enough.
  [[nodiscard]] Eigen::MatrixXd centred(const Record& record) const {
    constexpr double most_times = 1 << 18;
    Eigen::MatrixXd even = evened(
        record,
        static_cast<Index>(std::min({record.grid.span(), domain_.cells, most_times - 1})) + 1);
    for (Index each = 0; each < even.cols(); ++each)
      even.col(each).array() -= even.col(each).mean();
    return even;
  }

  static Eigen::MatrixXd leading(const Eigen::MatrixXd& series) {
    if (series.cols() <= most_combinations) return series;
    return product(
        series,
        symmetric_eigen(inner_products(series, series)).vectors.rightCols(most_combinations));
  }

  /// The factor that keeps nearly all of the energy above the noise floor well below Nyquist.
  static Index decimation_for(const Eigen::MatrixXd& series) {
    const Index most = series.rows() / least_samples;
    if (most < 2) return 1;
    const Index length = power_of_two_above(series.rows());
    Eigen::MatrixXd real = Eigen::MatrixXd::Zero((series.cols() + 1) / 2, length);
    Eigen::MatrixXd imaginary = real;
    for (Index each = 0; each < series.cols(); ++each)
      (each % 2 == 0 ? real : imaginary).row(each / 2).head(series.rows()) =
          series.col(each).transpose();
    fourier_transform(real, imaginary);
    const auto power_at = [&](Index bin) {
      return real.col(bin).squaredNorm() + imaginary.col(bin).squaredNorm();
    };
    std::vector<double> power;
    for (Index bin = 1; bin < length / 2; ++bin)
      power.push_back(power_at(bin) + power_at(length - bin));
    std::vector<double> reordered = power;
    const double floor = median(reordered) * (2 + 12 / static_cast<double>(series.cols()));
    double total = 0;
    for (double& each : power) total += each = std::max(each - floor, 0.0);
    Index top = 0;
    for (double sum = 0; top < size_of(power) && sum < 0.98 * total; ++top) sum += power[top];
    return top == 0 ? 1 : std::clamp<Index>(length / (4 * top), 1, most);
  }

  /// Appends the poles that an eigenvalue of the real, decimated series stands for.
  void append(Complex value, std::vector<Pole>& poles) const {
    if (value.imag() < 0 || !(std::abs(value) > 0.1)) return;
    const Complex exponent =
        std::log(Complex(value.real(), std::abs(value.imag()))) / static_cast<double>(decimation_);
    if (std::abs(exponent) * domain_.span < 1.5) return;  // The trend spans it.
    const bool real = value.imag() == 0;
    const bool alternates = real && value.real() < 0;
    if (alternates && (decimation_ > 1 || !domain_.even)) return;
    poles.push_back(domain_.admit({exponent, !real || domain_.rows_per_sample == 2}));
    if (!real && domain_.rows_per_sample == 2)
      poles.push_back(domain_.admit({std::conj(exponent)}));
  }

  PoleDomain domain_;
  std::vector<Eigen::MatrixXd> series_;  // Longest first.
  Index decimation_ = 1;
};

/// The sharp resonances of the noise model. A mode that the model lacks ends up there, and the
/// whitened residual no longer shows it.
inline std::vector<Pole> noise_resonances(const Blocks& blocks, const PoleDomain& domain) {
  std::vector<Pole> poles;
  for (const Block& block : blocks) {
    const Autoregression& noise = block.filter.noise();
    if (noise.order() == 0) continue;
    Eigen::MatrixXd companion = Eigen::MatrixXd::Zero(noise.order(), noise.order());
    companion.row(0) = -noise.polynomial.tail(noise.order()).transpose();
    for (Index row = 1; row < noise.order(); ++row) companion(row, row - 1) = 1;
    for (const Complex root : eigenvalues(companion)) {
      const Complex exponent = std::log(root) / block.grid->step;
      const bool sharp = -exponent.real() < 0.1 * std::min(std::abs(exponent.imag()), 1.0);
      if (!sharp || (domain.rows_per_sample == 1 && root.imag() < 0)) continue;
      const Pole pole = domain.admit({exponent, root.imag() != 0 || domain.rows_per_sample == 2});
      const auto like = [&](const Pole& kept) { return overlap(kept, pole, domain.span) > alike; };
      if (std::none_of(poles.begin(), poles.end(), like)) poles.push_back(pole);
    }
  }
  return poles;
}

/// Poles that the scan of the residual underrates, because the trend spans much of them.
inline std::vector<Pole> slow_poles(const PoleDomain& domain) {
  const bool complex = domain.rows_per_sample == 2;
  std::vector<Pole> poles{{Complex(3 / domain.span, 0), complex}};
  for (double decay = 2 / domain.span; decay < 1; decay *= 4)
    poles.push_back({Complex(-decay, 0), complex});
  poles.push_back({Complex(-1, 7) / domain.span});
  if (complex) poles.push_back({Complex(-1, -7) / domain.span});
  for (Pole& pole : poles) pole = domain.admit(pole);
  return poles;
}

/// Neighbours of the model's poles whose slope columns would lower the cost most.
inline std::vector<Pole> split_poles(const Projection& projection, const PoleDomain& domain,
                                     double least_gain) {
  std::vector<std::pair<double, Index>> gains;
  for (Index each = 0; each < projection.model.order(); ++each) {
    const double gain = projection.slope_gain(each);
    if (gain > least_gain) gains.emplace_back(-gain, each);
  }
  std::sort(gains.begin(), gains.end());
  gains.resize(std::min<std::size_t>(gains.size(), 2));
  std::vector<Pole> poles;
  for (const auto& entry : gains) {
    const Pole& pole = projection.model.poles[entry.second];
    const double step = 1.5 / pole.life(domain.span);
    poles.push_back(domain.admit({pole.exponent + Complex(0, step)}));
    poles.push_back(
        domain.admit({pole.exponent - (pole.paired ? Complex(0, step) : step), pole.paired}));
  }
  return poles;
}
}  // namespace gpkmd::detail

#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/fft.hpp>
#include <gpkmd/modal/detail/free/refinement.hpp>

namespace gpkmd::detail {
/// A pole that might join the model, and the fall in cost that it would bring.
struct Candidate {
  Pole pole;
  double gain = 0;
};

/// Searches the residual for damped waves, with one Fourier transform for each trial decay rate.
class ResidualScan {
 public:
  explicit ResidualScan(const PoleDomain& domain)
      : domain_(domain), transform_(length_for(std::min(domain.span + 1, domain.cells))) {}

  /// The strongest peaks that are different waves, at most `count`.
  std::vector<Pole> peaks(const Blocks& blocks, const Projection& projection, Index count) {
    std::vector<Eigen::MatrixXd> matched;
    for (Index each = 0; each < size_of(blocks); ++each)
      matched.push_back(blocks[each].filter.whiten_transposed(projection.fits[each].residual));
    std::vector<Candidate> found;
    // Rates a factor 3 apart lose at most 7% of a gain between them.
    scan(blocks, matched, 0, count, found);
    scan(blocks, matched, -4 / domain_.span, count, found);
    for (double decay = 3 / domain_.span; decay < 1; decay *= 3)
      scan(blocks, matched, decay, count, found);
    std::stable_sort(found.begin(), found.end(),
                     [](const Candidate& a, const Candidate& b) { return a.gain > b.gain; });
    std::vector<Pole> distinct;
    for (const Candidate& each : found) {
      const auto like = [&](const Pole& kept) {
        return overlap(kept, each.pole, domain_.span) > alike;
      };
      if (size_of(distinct) < count && std::none_of(distinct.begin(), distinct.end(), like))
        distinct.push_back(each.pole);
    }
    return distinct;
  }

  /// Whether the last residual's spectrum was rougher than that of noise.
  [[nodiscard]] bool saw_lines() const { return saw_lines_; }

  /// The mean gain of the noise near a wave in the last residual: from the median over half an
  /// octave on each side, or the louder of them, so that the edge of a band is no peak.
  [[nodiscard]] double level_around(const Pole& pole) const {
    const Index length = steady_gains_.size();
    const double bins = steady_unit_ * static_cast<double>(length) / (2 * pi);
    const auto centre = static_cast<Index>(std::round(pole.angular_frequency() * bins));
    // The median needs a dozen independent bins, and the transform has about two for each.
    constexpr Index least_reach = 24;
    const Index reach = std::max(std::abs(centre) / 3, least_reach);
    double level = 0;
    for (const Index side : {-1, 1}) {
      std::vector<double> gains;
      for (Index step = 1; step <= reach; ++step)
        gains.push_back(steady_gains_(((centre + side * step) % length + length) % length));
      level = std::max(level, median(gains));
    }
    // The median of an exponential variable, over its mean.
    return level / std::log(2.0);
  }

 private:
  /// The gains of noise in k series are χ² with 2k degrees of freedom, so that their mean square is
  /// 1 + 1 / k times their squared mean. That ratio is known to 2 / √(independent bins) of its
  /// excess.
  static bool has_lines(const Eigen::VectorXd& gains, const std::vector<Eigen::MatrixXd>& matched) {
    double series = 0;
    for (const Eigen::MatrixXd& each : matched) series += static_cast<double>(each.cols());
    const double bins = static_cast<double>(matched.front().rows()) / 2;
    const double excess =
        gains.squaredNorm() * static_cast<double>(gains.size()) / std::pow(gains.sum(), 2) - 1;
    constexpr double deviations = 2;
    return excess * series > 1 + deviations * 2 / std::sqrt(bins);
  }

  static Index length_for(double samples) {
    return power_of_two_above(std::max<Index>(std::llround(1.5 * samples), 16));
  }

  /// Appends the peaks over frequency at one decay rate.
  void scan(const Blocks& blocks, const std::vector<Eigen::MatrixXd>& matched, double decay,
            Index count, std::vector<Candidate>& found) {
    const double reach = decay > 0 ? std::min(domain_.span + 1, 3 / decay + 1) : domain_.span + 1;
    // Where the samples are sparse in so long a reach, they resolve only the slower waves.
    unit_ = std::max(reach / domain_.cells, 1.0);
    if (const Grid& grid = *blocks.front().grid; grid.graded) {
      const auto inside = std::lower_bound(grid.times.begin(), grid.times.end(), reach);
      unit_ = std::max(unit_, reach / static_cast<double>(inside - grid.times.begin() + 1));
    }
    const Index length = length_for(std::min(reach / unit_, domain_.cells));
    Eigen::VectorXd gains = Eigen::VectorXd::Zero(length);
    // Blocks of one record and one colour differ only in their gaps, and share the transforms.
    for (Index first = 0, end = 0; first < size_of(blocks); first = end) {
      const Block& block = blocks[first];
      while (end < size_of(blocks) && blocks[end].grid == block.grid &&
             blocks[end].filter.noise().reflections == block.filter.noise().reflections)
        ++end;
      const Eigen::VectorXd own = power(blocks, matched, first, end, decay, length);
      const Eigen::VectorXd responses = response(block, decay, length);
      for (Index bin = 0; bin < length; ++bin) {
        // For z = x + i y, |X|² + |Y|² is the mean of |Z|² at ±bin.
        const Index mirror = domain_.rows_per_sample == 1 && bin > 0 ? length - bin : bin;
        gains(bin) += (own(bin) + own(mirror)) / (2 * responses(bin));
      }
    }
    if (decay == 0) {
      saw_lines_ = has_lines(gains, matched);
      steady_gains_ = gains;
      steady_unit_ = unit_;
    }

    std::vector<Candidate> local;
    const bool real = domain_.rows_per_sample == 1;
    for (Index bin = real ? 1 : 0; bin < (real ? length / 2 + 1 : length); ++bin) {
      const double before = gains((bin + length - 1) % length);
      const double after = gains((bin + 1) % length);
      if (!(gains(bin) > before && gains(bin) >= after)) continue;
      const double shift = 0.5 * (after - before) / (2 * gains(bin) - before - after);
      const double angular_frequency =
          2 * pi * (static_cast<double>(bin) + shift) / static_cast<double>(length);
      Pole pole = domain_.admit({{-decay, std::remainder(angular_frequency, 2 * pi) / unit_}});
      if (real && bin == length / 2 && unit_ == 1) pole = domain_.nearest_real(pole);
      if (pole.paired || domain_.even)
        local.push_back({pole, gains(bin) + 0.25 * (after - before) * shift});
    }
    const auto last = local.begin() + std::min(count, size_of(local));
    std::partial_sort(local.begin(), last, local.end(),
                      [](const Candidate& a, const Candidate& b) { return a.gain > b.gain; });
    found.insert(found.end(), local.begin(), last);
  }

  /// |<Fᵀ residual, wave>|² / |wave|², summed over the combinations of some blocks. Each transform
  /// takes two real series, or one complex one; uneven times are rounded to whole ones.
  Eigen::VectorXd power(const Blocks& blocks, const std::vector<Eigen::MatrixXd>& matched,
                        Index first, Index end, double decay, Index length) {
    const Grid& grid = *blocks[first].grid;
    const Index halves = grid.rows_per_sample == 1 ? 2 : 1;
    Index waiting = 0;
    for (Index each = first; each < end; ++each) waiting += matched[each].cols();
    std::vector<double> envelope(std::min<Index>(length, std::llround(grid.span() / unit_) + 1),
                                 1.0);
    const double step = std::exp(-decay * unit_);
    for (Index slot = 1; slot < size_of(envelope); ++slot)
      envelope[slot] = envelope[slot - 1] * step;

    // Batches keep a long transform's work space near the size of the cache.
    const Index batch = halves * std::clamp<Index>(16384 / length, 2, 16);
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(length);
    Index filled = 0;
    for (Index each = first; each < end; ++each) {
      const double energy = place_rows(blocks[each], envelope);
      const double scale = energy > 0 ? 1 / std::sqrt(energy) : 0.0;
      for (Index series = 0; series < matched[each].cols(); ++series) {
        if (filled == 0) {
          real_.setZero((std::min(batch, waiting) + halves - 1) / halves, length);
          imaginary_.setZero(real_.rows(), length);
        }
        const double* values = &matched[each](0, series);
        for (const Place& place : places_) {
          Eigen::MatrixXd& part = place.imaginary || filled % halves == 1 ? imaginary_ : real_;
          part(filled / halves, place.slot) += scale * envelope[place.slot] * values[place.row];
        }
        --waiting;
        if (++filled < batch && waiting > 0) continue;
        transform_(real_, imaginary_);
        for (Index bin = 0; bin < length; ++bin) {
          for (Index row = 0; row < real_.rows(); ++row)
            sums(bin) += std::norm(Complex(real_(row, bin), imaginary_(row, bin)));
        }
        filled = 0;
      }
    }
    return sums;
  }

  /// Lists where a block's rows fall under the envelope, and returns the wave's energy on them.
  double place_rows(const Block& block, const std::vector<double>& envelope) {
    const Grid& grid = *block.grid;
    places_.clear();
    double energy = 0;
    for (Index row = 0; row < size_of(block.group->rows); ++row) {
      const Index source = block.group->rows[row];
      const Index sample = grid.sample(source);
      const Index slot =
          grid.even && unit_ == 1 ? grid.slots[sample] : std::llround(grid.times(sample) / unit_);
      if (slot >= size_of(envelope)) {
        if (grid.rows_per_sample == 1) break;
        continue;
      }
      places_.push_back({row, slot, source != sample});
      energy += envelope[slot] * envelope[slot] / 2;
    }
    return energy;
  }

  /// |F wave|² / |wave|² at each frequency: the inverse spectrum, blurred by the wave's decay.
  Eigen::VectorXd response(const Block& block, double decay, Index length) {
    const Autoregression& noise = block.filter.noise();
    if (noise.order() == 0) return Eigen::VectorXd::Ones(length);
    real_.setZero(1, length);
    imaginary_.setZero(1, length);
    const Eigen::VectorXd& taps = noise.polynomial;
    const double blur = std::abs(decay) + 1 / domain_.span;
    for (Index lag = 0; lag < taps.size(); ++lag) {
      const Index shared = taps.size() - lag;
      const double time = static_cast<double>(lag) * block.grid->step;
      real_(0, std::llround(time / unit_) % length) +=
          (lag == 0 ? 1 : 2) * taps.head(shared).dot(taps.tail(shared)) * std::exp(-blur * time);
    }
    transform_(real_, imaginary_);
    // Lags that were rounded to whole times can leave it below the least that a filter passes.
    const double least = block.grid->even && unit_ == 1 ? 0 : 1 / noise.variance();
    return Eigen::VectorXd::Map(real_.data(), length).cwiseMax(least);
  }

  struct Place {
    Index row, slot;
    bool imaginary;
  };

  std::vector<Place> places_;
  PoleDomain domain_;
  bool saw_lines_ = false;
  Eigen::VectorXd steady_gains_;  // Of undamped waves, in the last residual.
  double steady_unit_ = 1;
  double unit_ = 1;  // The time between the transform's points, in the scan under way.
  FourierTransform transform_;
  Eigen::MatrixXd real_, imaginary_;
};

/// The exact gain of each pole, if it alone joined the model and no pole moved.
inline std::vector<Candidate> appraise(const Blocks& blocks, const Model& model,
                                       const std::vector<Pole>& poles) {
  std::vector<Candidate> candidates;
  candidates.reserve(poles.size());
  for (const Pole& pole : poles) candidates.push_back({pole});
  // In batches, so that a long record's basis is at most about twice the model's own.
  constexpr Index small_basis = Index{1} << 21;
  const Index batch =
      std::max({model.order(), small_basis / blocks.front().grid->rows() / 2, Index{2}});
  for (Index from = 0; from < size_of(poles); from += batch) {
    const Index to = std::min(from + batch, size_of(poles));
    Model extended = model;
    extended.poles.insert(extended.poles.end(), poles.begin() + from, poles.begin() + to);
    for_each_basis(
        blocks, extended, Slopes::without, [&](Index each, const Eigen::MatrixXd& basis) {
          const LeastSquares fit(basis, model.columns(blocks[each].grid->rows_per_sample),
                                 blocks[each].whitened, blocks[each].threads);
          for (Index place = from, first = 0; place < to; first += poles[place++].width())
            candidates[place].gain += fit.further_gain(first, poles[place].width());
        });
  }
  return candidates;
}
}  // namespace gpkmd::detail

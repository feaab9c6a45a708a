#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/driven/hermitian.hpp>
#include <gpkmd/modal/detail/driven/transform.hpp>
#include <gpkmd/modal/detail/record/grid.hpp>
#include <gpkmd/modal/options.hpp>

// A mode as a Gaussian process. Within a band, a record's Fourier coefficients are independent:
//
//   y(ω) ~ N(Σ_j start_j · transform of Re(φ_j exp(λ_j t)),  A(ω) Q A(ω)ᴴ + n(ω) B),
//
// where column j of A is φ_j h_j(ω). That covariance belongs to a process that repeats with the
// record's length. The true process differs from it by a free decay of each mode, which the mean
// holds; its unknown starts are integrated out. So leakage, a kick at the start and a tone are all
// in the model, and it holds however short the record is beside the decay.
namespace gpkmd::detail::driven {
/// A resonance or a tone. Time is in sample periods.
struct Term {
  Excitation excitation = Excitation::random;
  double decay = 0;
  double frequency = 0;  ///< Angular.
  /// The power of the frequency in the response. Under a white force it is 0 for displacement, 1
  /// for velocity and 2 for acceleration; the force's own colour adds to it.
  double tilt = 1;
  Eigen::VectorXcd shape;       ///< Of length 1.
  std::vector<Complex> starts;  ///< For each segment, the amplitude of its UnitWave; or none yet.
  bool is_blend = false;        ///< Its peak is more than one resonance.

  [[nodiscard]] bool is_driven() const { return excitation == Excitation::random; }
  [[nodiscard]] Complex exponent() const { return {-decay, frequency}; }
  /// Beyond a third, the peak of a displacement is under 4 dB high.
  [[nodiscard]] bool is_resonant() const { return decay < frequency / 3; }
};

/// How a column of A depends on the frequency. A mode of real shape responds through both of its
/// poles as one. A complex shape needs a column for each: φ at λ, and conj(φ) at conj(λ).
enum class Poles { both, own, mirror };

/// h(ω), whose size is about 1 / |iω - λ| near the peak, and the derivatives of ln h.
struct Response {
  Complex value, by_decay, by_frequency;
  double by_tilt = 0;

  Response(const Term& term, Poles poles, double at) {
    if (!term.is_driven()) return;
    const Complex own = quick_inverse({term.decay, at - term.frequency});
    const Complex mirror = quick_inverse({term.decay, at + term.frequency});
    const double has_own = poles == Poles::mirror ? 0 : 1;
    const double has_mirror = poles == Poles::own ? 0 : 1;
    by_tilt = std::log(at / term.frequency);
    value = poles == Poles::both  ? 2 * term.frequency * own * mirror
            : poles == Poles::own ? own
                                  : mirror;
    value *= std::exp(term.tilt * by_tilt);
    by_decay = -has_own * own - has_mirror * mirror;
    by_frequency = Complex(0, 1) * (has_own * own - has_mirror * mirror) +
                   (has_own * has_mirror - term.tilt) / term.frequency;
  }
};

/// The modal assurance criterion: 1 if the shapes are parallel.
inline double likeness(const Term& first, const Term& second) {
  return std::norm(first.shape.dot(second.shape));
}

/// A range of angular frequencies.
struct Band {
  double low = 0;
  double high = 0;

  /// The noise's colour is a polynomial in this, as that of a first-order process nearly is.
  static double pitch(double frequency) { return std::log(std::sin(std::min(frequency, pi) / 2)); }

  /// A degree for each factor of e that the band spans, which follows a knee to about 2%.
  [[nodiscard]] Index colour_degree() const {
    return 1 + static_cast<Index>(std::min(pitch(high) - pitch(low), 9.0));
  }

  /// The Chebyshev polynomials of degree 1 to `degree`: frequencies x degrees.
  [[nodiscard]] Eigen::MatrixXd colour_basis(const Eigen::VectorXd& frequencies,
                                             Index degree) const {
    Eigen::MatrixXd basis(frequencies.size(), degree);
    const double lowest = pitch(low);
    const double range = pitch(high) - lowest;
    for (Index k = 0; degree > 0 && k < basis.rows(); ++k) {
      const double x = basis(k, 0) = 2 * (pitch(frequencies(k)) - lowest) / range - 1;
      for (Index order = 1; order < degree; ++order)
        basis(k, order) = 2 * x * basis(k, order - 1) - (order > 1 ? basis(k, order - 2) : 1.0);
    }
    return basis;
  }
};

struct BandModel {
  Band band;
  std::vector<Term> terms;
  Eigen::MatrixXcd drive;  ///< Q. A column without a drive has a row of the identity.
  Eigen::MatrixXcd noise;  ///< B.
  Eigen::VectorXd colour;  ///< Of ln n(ω), in the band's basis; empty for white noise.
  Index senses = 1;        ///< The columns of A for each term: 2 if its poles have one each.

  [[nodiscard]] Index order() const { return size_of(terms); }
  [[nodiscard]] Index channels() const { return noise.rows(); }
  [[nodiscard]] Index driven() const {
    return std::count_if(terms.begin(), terms.end(), [](const Term& t) { return t.is_driven(); });
  }

  [[nodiscard]] Index columns() const { return senses * order(); }
  [[nodiscard]] const Term& term_of(Index column) const { return terms[column / senses]; }
  [[nodiscard]] bool is_mirror(Index column) const { return column % senses == 1; }
  [[nodiscard]] Complex shape(Index channel, Index column) const {
    const Complex entry = term_of(column).shape(channel);
    return is_mirror(column) ? std::conj(entry) : entry;
  }
  [[nodiscard]] Response response(Index column, double at) const {
    return {term_of(column),
            senses == 1         ? Poles::both
            : is_mirror(column) ? Poles::mirror
                                : Poles::own,
            at};
  }
  /// A driven term's spectrum near its peak is this over |iω - λ|².
  [[nodiscard]] double strength(Index term) const {
    return terms[term].is_driven() ? drive(senses * term, senses * term).real() : 0.0;
  }

  /// Gives a term another excitation, and a drive of this strength that no other shares.
  void excite(Index term, Excitation excitation, double own_strength = 1) {
    terms[term].excitation = excitation;
    if (excitation == Excitation::forced) terms[term].decay = 0;
    for (Index column = senses * term; column < senses * (term + 1); ++column) {
      drive.row(column).setZero();
      drive.col(column).setZero();
      drive(column, column) = excitation == Excitation::random ? own_strength : 1.0;
    }
  }

  [[nodiscard]] BandModel with(const Term& term, double own_strength) const {
    BandModel larger = *this;
    larger.terms.push_back(term);
    for (const Term& other : terms) {
      if (other.is_driven()) larger.terms.back().tilt = other.tilt;
    }
    larger.drive.setZero(larger.columns(), larger.columns());
    larger.drive.topLeftCorner(columns(), columns()) = drive;
    larger.excite(order(), term.excitation, own_strength);
    return larger;
  }

  [[nodiscard]] BandModel without(Index term) const {
    BandModel smaller = *this;
    smaller.terms.erase(smaller.terms.begin() + term);
    smaller.drive.resize(smaller.columns(), smaller.columns());
    const auto source = [&](Index column) {
      return column / senses < term ? column : column + senses;
    };
    for (Index j = 0; j < smaller.columns(); ++j) {
      for (Index i = 0; i < smaller.columns(); ++i)
        smaller.drive(i, j) = drive(source(i), source(j));
    }
    return smaller;
  }

  /// The same terms with a column for each pole. One pole alone falls off as a velocity does.
  [[nodiscard]] BandModel with_complex_shapes() const {
    BandModel wider{band,  terms,  Eigen::MatrixXcd::Zero(2 * order(), 2 * order()),
                    noise, colour, 2};
    for (Index j = 0; j < order(); ++j) {
      wider.terms[j].tilt = terms[j].tilt > 1.5 ? terms[j].tilt - 1 : 0.0;
      wider.excite(j, terms[j].excitation, strength(j));
    }
    return wider;
  }

  /// The covariance at one frequency.
  [[nodiscard]] Eigen::MatrixXcd spectrum(double at) const {
    Eigen::MatrixXcd responses(channels(), columns());
    for (Index j = 0; j < columns(); ++j) {
      const Complex value = response(j, at).value;
      for (Index i = 0; i < channels(); ++i) responses(i, j) = shape(i, j) * value;
    }
    const Eigen::MatrixXd basis =
        band.colour_basis(Eigen::VectorXd::Constant(1, at), colour.size());
    Eigen::MatrixXcd sum = times(times(responses, drive), responses, Form::transposed);
    sum += std::exp(basis.row(0).dot(colour)) * noise;
    return sum;
  }
};

/// Where each parameter of a BandModel stands in a step. Q and B move as L (I + E) Lᴴ, where L is
/// the Cholesky factor, so that their steps are of one size however ill-conditioned they are.
struct Layout {
  Index terms = 0;
  Index channels = 0;
  Index colours = 0;
  Index columns = 0;

  explicit Layout(const BandModel& model)
      : terms(model.order()),
        channels(model.channels()),
        colours(model.colour.size()),
        columns(model.columns()) {}

  [[nodiscard]] Index decay(Index term) const { return term * (3 + 2 * channels); }
  [[nodiscard]] Index frequency(Index term) const { return decay(term) + 1; }
  [[nodiscard]] Index tilt(Index term) const { return decay(term) + 2; }
  /// The real part of an entry, which its imaginary part follows.
  [[nodiscard]] Index shape(Index term, Index channel) const {
    return decay(term) + 3 + 2 * channel;
  }
  /// Of E(row, column) for row >= column: likewise, but half of a diagonal entry stands alone.
  [[nodiscard]] Index drive(Index row, Index column) const {
    return decay(terms) + row * row + 2 * column;
  }
  [[nodiscard]] Index noise(Index row, Index column) const {
    return drive(columns, 0) + row * row + 2 * column;
  }
  [[nodiscard]] Index colour() const { return noise(channels, 0); }
  [[nodiscard]] Index size() const { return colour() + colours; }
};
}  // namespace gpkmd::detail::driven

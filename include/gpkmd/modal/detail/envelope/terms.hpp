#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/envelope/history.hpp>
#include <gpkmd/modal/detail/free/refinement.hpp>

namespace gpkmd::detail {
/// One parent of a harmonic or a combination, by its term's name.
struct Parent {
  Index name = 0;
  int multiple = 1;
};

/// One wave of the model, with its own amplitude in every series and record.
struct Term {
  Pole pole;                       ///< If it follows courses, their average.
  Index name = 0;                  ///< It keeps this while other terms come and go.
  std::vector<Course> courses;     ///< One for each record; none for a plain exponential.
  std::vector<History> histories;  ///< Likewise; none for a harmonic.
  std::vector<Parent> parents;
  int power = 0;              ///< A harmonic's size is its parent's to this power.
  bool has_absorbed = false;  ///< Its course stands for poles that the search found.
  double gain = 0;            ///< The evidence for a plain pole; see Evidence.
  double dimensions = 0;      ///< The number of its amplitudes.

  [[nodiscard]] bool is_plain() const { return courses.empty(); }
  [[nodiscard]] bool is_harmonic_of(Index parent) const {
    return !parents.empty() && parents.front().name == parent;
  }
  [[nodiscard]] bool is_bent() const {
    return std::any_of(histories.begin(), histories.end(),
                       [](const History& history) { return history.law.degree > 0; });
  }
  [[nodiscard]] Course course(Index record, double span) const {
    return is_plain() ? Course::straight(pole, span) : courses[record];
  }

  /// The lowest and the highest angular frequency that it passes through.
  [[nodiscard]] std::pair<double, double> band() const {
    std::pair<double, double> ends{pole.angular_frequency(), pole.angular_frequency()};
    for (const History& history : histories) {
      for (const History::Moment& moment : history.moments) {
        // Where the mode is faint its frequency is only the end of a polynomial.
        if (moment.size < 0.1) continue;
        ends = {std::min(ends.first, moment.rate.imag()),
                std::max(ends.second, moment.rate.imag())};
      }
    }
    return ends;
  }
};

/// The term that turns `multiple` times as fast as one with courses, with its size to a `power`.
inline Term harmonic_of(const Term& parent, int multiple, int power, Index name) {
  Term term;
  term.pole.exponent = {power * parent.pole.exponent.real(),
                        multiple * parent.pole.angular_frequency()};
  term.name = name;
  for (const Course& course : parent.courses)
    term.courses.push_back(course.harmonic(multiple, power));
  term.parents = {{parent.name, multiple}};
  term.power = power;
  return term;
}

/// Terms and a trend, fitted to the searched records by plain least squares. No model of the noise
/// enters, since one that was fitted beside a bent mode has taken the bend for a resonance.
class TermFit {
 public:
  /// The records must outlive the fit.
  TermFit(const std::vector<GroupedRecord>& records, const std::vector<Term>& terms,
          Index trend_degree)
      : records_(&records), trend_degree_(trend_degree) {
    use(terms);
  }

  /// Fits these terms in place of the last. The plain ones come to stand first.
  void use(const std::vector<Term>& terms) {
    terms_.clear();
    model_ = {{}, trend_degree_};
    for (const bool plain : {true, false}) {
      for (const Term& term : terms) {
        if (term.is_plain() != plain) continue;
        terms_.push_back(term);
        model_.poles.push_back(term.pole);
        fresh_name_ = std::max(fresh_name_, term.name + 1);
      }
    }
    fits_.resize(records_->size());
    for (Index record = 0; record < records(); ++record) fit_record(record);
  }

  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  [[nodiscard]] Index fresh_name() const { return fresh_name_; }
  /// The place of the term with this name, or -1.
  [[nodiscard]] Index place_of(Index name) const {
    for (Index each = 0; each < size_of(terms_); ++each) {
      if (terms_[each].name == name) return each;
    }
    return -1;
  }
  [[nodiscard]] Index records() const { return size_of(*records_); }
  [[nodiscard]] const Record& record(Index index) const { return (*records_)[index].record; }
  /// Rows x series; NaN at gaps.
  [[nodiscard]] const Eigen::MatrixXd& residual(Index record) const {
    return fits_[record].residual;
  }
  /// The variance of a series' residual.
  [[nodiscard]] double variance(Index record, Index series) const {
    return fits_[record].variances(series);
  }
  [[nodiscard]] double residual_energy() const {
    double energy = 0;
    for (const RecordFit& fit : fits_)
      energy += fit.variances.sum() * static_cast<double>(fit.residual.rows());
    return energy;
  }

  /// Of the records themselves.
  [[nodiscard]] double total_energy() const {
    double energy = 0;
    for (Index index = 0; index < records(); ++index) {
      const auto values = record(index).values.array();
      energy += values.isNaN().select(0, values).square().sum();
    }
    return energy;
  }

  [[nodiscard]] Complex amplitude(Index term, Index record, Index series) const {
    return amplitude_of(terms_[term].pole, fits_[record].amplitudes, column_of(term, record),
                        series);
  }

  /// Σ conj(first's amplitudes) (second's) in one record.
  [[nodiscard]] Complex shape_product(Index first, Index second, Index index) const {
    Complex sum;
    for (Index series = 0; series < record(index).channels(); ++series)
      sum += std::conj(amplitude(first, index, series)) * amplitude(second, index, series);
    return sum;
  }

  /// The modal assurance criterion of two terms: 1 if their shapes are parallel in every record.
  [[nodiscard]] double assurance(Index first, Index second) const {
    double shared = 0;
    double most = 0;
    for (Index index = 0; index < records(); ++index) {
      shared += std::norm(shape_product(first, second, index));
      most +=
          shape_product(first, first, index).real() * shape_product(second, second, index).real();
    }
    return most > 0 ? shared / most : 0.0;
  }

  /// The sum of a term's squares.
  [[nodiscard]] double energy(Index term) const {
    double sum = 0;
    const Index width = terms_[term].pole.width();
    for (Index index = 0; index < records(); ++index) {
      sum += shape_product(term, term, index).real() / static_cast<double>(width) *
             fits_[index].basis.middleCols(column_of(term, index), width).squaredNorm();
    }
    return sum;
  }

  /// Adds `factor` times a term to rows x series.
  void add_term(Index term, Index record, double factor, Eigen::MatrixXd& values) const {
    const Index first = column_of(term, record);
    const Index width = terms_[term].pole.width();
    multiply(values, fits_[record].basis.middleCols(first, width), Form::plain,
             fits_[record].amplitudes.middleRows(first, width), Form::plain, factor, 1);
  }

  /// The records less the terms that follow courses: what is left for plain poles to explain.
  [[nodiscard]] std::vector<GroupedRecord> without_courses() const {
    std::vector<GroupedRecord> rest = *records_;
    for (Index index = 0; index < records(); ++index) {
      for (Index term = 0; term < size_of(terms_); ++term) {
        if (!terms_[term].is_plain()) add_term(term, index, -1, rest[index].record.values);
      }
    }
    return rest;
  }

 private:
  struct RecordFit {
    Eigen::MatrixXd basis, amplitudes, residual;
    Eigen::VectorXd variances;
  };

  [[nodiscard]] Index column_of(Index term, Index index) const {
    return model_.trend_columns(record(index).grid.rows_per_sample) + model_.first_parameter(term);
  }

  void fit_record(Index index) {
    const Record& own = record(index);
    Courses courses;
    for (const Term& term : terms_) {
      if (!term.is_plain()) courses.push_back(term.courses[index]);
    }
    RecordFit& fit = fits_[index];
    fit.basis = basis_of(model_, courses, own.grid, own.grid.span(), Slopes::without);
    fit.amplitudes.setZero(fit.basis.cols(), own.channels());
    fit.variances = own.floors;
    for (const ChannelGroup& group : (*records_)[index].groups) {
      const LeastSquares solved(rows_of(fit.basis, group.rows), fit.basis.cols(),
                                own.measured(group));
      const auto freedom =
          static_cast<double>(std::max<Index>(size_of(group.rows) - fit.basis.cols(), 1));
      for (Index each = 0; each < size_of(group.channels); ++each) {
        fit.amplitudes.col(group.channels[each]) = solved.amplitudes.col(each);
        fit.variances(group.channels[each]) += solved.residual.col(each).squaredNorm() / freedom;
      }
    }
    fit.residual = own.values;
    multiply(fit.residual, fit.basis, Form::plain, fit.amplitudes, Form::plain, -1, 1);
  }

  const std::vector<GroupedRecord>* records_;
  Index trend_degree_;
  std::vector<Term> terms_;
  Model model_;
  std::vector<RecordFit> fits_;
  Index fresh_name_ = 0;
};
}  // namespace gpkmd::detail

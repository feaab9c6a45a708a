#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/free/course.hpp>
#include <gpkmd/modal/detail/noise/colour.hpp>
#include <gpkmd/modal/detail/prepare/scaling.hpp>

namespace gpkmd::detail {
/// The amplitudes of every channel of one record at given poles, with their uncertainty.
struct RecordTerms {
  /// What channels with the same gaps and noise colour have in common.
  struct Design {
    Eigen::MatrixXd covariance;  ///< Of a channel's amplitudes, for innovations of variance 1.
    Eigen::MatrixXd coupling;    ///< The amplitudes that imitate each slope column.

    double freedom = 1;
  };
  static constexpr Index constant = -1;  ///< In place of a design: the channel is its centre.
  static constexpr Index unknown = -2;   ///< Too few samples to fit.

  double span = 1;
  Index rows_per_sample = 1;
  Eigen::MatrixXd amplitudes;       ///< Basis columns x channels, in scaled units.
  Eigen::VectorXd variances;        ///< Of each channel's innovations.
  Eigen::VectorXd noise_variances;  ///< Of its noise itself.
  std::vector<Design> designs;
  Indices design_of;       ///< For each channel.
  Eigen::VectorXd scales;  ///< original = offset + scale * scaled.
  Courses courses;
};

/// Fits each channel by generalised least squares, and leaves the residual.
class AmplitudeFitter {
 public:
  /// `record` is the part of `scaled` to fit, and `values` the same with its spikes.
  AmplitudeFitter(const NormalisedRecord& scaled, const Eigen::MatrixXd& values,
                  const Record& record, const Model& model)
      : AmplitudeFitter(scaled.units.cwiseProduct(scaled.spreads), values, record, model, {}) {}

  /// A channel whose scale is 0 is constant.
  AmplitudeFitter(Eigen::VectorXd scales, const Eigen::MatrixXd& values, const Record& record,
                  const Model& model, Courses courses)
      : record_(record),
        basis_(basis_of(model, courses, record.grid, record.grid.span(), Slopes::with)),
        width_(model.columns(record.grid.rows_per_sample)),
        spent_(static_cast<double>(model.parameters()) / static_cast<double>(record.channels())) {
    terms_.span = record.grid.span();
    terms_.rows_per_sample = record.grid.rows_per_sample;
    terms_.amplitudes.setZero(width_, record.channels());
    terms_.variances.setZero(record.channels());
    terms_.noise_variances.setZero(record.channels());
    terms_.design_of.assign(record.channels(), RecordTerms::unknown);
    terms_.scales = std::move(scales);
    terms_.courses = std::move(courses);

    for (ChannelGroup group : record.groups()) {
      Indices varying;
      for (const Index channel : group.channels) {
        if (terms_.scales(channel) > 0) {
          varying.push_back(channel);
        } else if (size_of(group.rows) > terms_.rows_per_sample) {
          terms_.design_of[channel] = RecordTerms::constant;
        }
      }
      group.channels = varying;
      if (!varying.empty() && size_of(group.rows) > width_) fit_group(group);
    }
    residual_ = values;
    multiply(residual_, basis_.leftCols(width_), Form::plain, terms_.amplitudes, Form::plain, -1,
             1);
  }

  RecordTerms take_terms() { return std::move(terms_); }
  /// Rows x channels, in scaled units. The spikes are in it; gaps are NaN.
  Eigen::MatrixXd take_residual() { return std::move(residual_); }

 private:
  [[nodiscard]] ColouredFit white_fit(const ChannelGroup& group) const {
    Eigen::VectorXd floors(size_of(group.channels));
    for (Index each = 0; each < floors.size(); ++each)
      floors(each) = record_.floors(group.channels[each]);
    return {group.slots, rows_of(basis_.leftCols(width_), group.rows), record_.measured(group),
            floors, spent_};
  }

  /// The correlation that each channel's innovations have left at lag 1, with the channel,
  /// ascending.
  static std::vector<std::pair<double, Index>> correlations_left(const ChannelGroup& group,
                                                                 const ColouredFit& coloured) {
    const Eigen::MatrixXd& innovations = coloured.fit().residual;
    const Index rest = innovations.rows() - 1;
    std::vector<std::pair<double, Index>> left;
    for (Index each = 0; each < innovations.cols(); ++each) {
      left.emplace_back(innovations.col(each).head(rest).dot(innovations.col(each).tail(rest)) /
                            (coloured.variance(each) * coloured.freedom()),
                        group.channels[each]);
    }
    std::sort(left.begin(), left.end());
    return left;
  }

  /// The colour of many channels is learnt from a few, spread evenly from the bluest to the
  /// reddest.
  [[nodiscard]] ColouredFit coloured_fit(const ChannelGroup& group) const {
    constexpr Index enough = 16;
    const Index count = size_of(group.channels);
    std::vector<ColouredFit> fits;
    fits.push_back(white_fit(group));
    if (count < 2 * enough) {
      share_colour(fits, most_noise_order(size_of(group.rows)));
      return std::move(fits.front());
    }
    ColouredFit all = std::move(fits.front());
    const auto ranked = correlations_left(group, all);
    ChannelGroup few{group.rows, group.slots, {}};
    for (Index each = 0; each < enough; ++each)
      few.channels.push_back(ranked[(2 * each + 1) * count / (2 * enough)].second);
    fits.front() = white_fit(few);
    share_colour(fits, most_noise_order(size_of(group.rows)));
    if (fits.front().filter().noise().order() > 0) all.use(fits.front().filter().noise());
    return all;
  }

  /// One colour for the group if it whitens every channel; otherwise one for each run of channels
  /// with a like correlation left in their innovations.
  void fit_group(const ChannelGroup& group) {
    const ColouredFit shared = coloured_fit(group);
    const auto left = correlations_left(group, shared);
    const double range = left.back().first - left.front().first;
    const double chance = 2 * std::sqrt(2 * std::log(100.0 * static_cast<double>(left.size())) /
                                        static_cast<double>(shared.rows() - 1));
    if (range < chance) {
      keep(group, shared);
      return;
    }
    constexpr double most_colours = 6;
    for (Index first = 0; first < size_of(left);) {
      ChannelGroup run{group.rows, group.slots, {}};
      const double end = left[first].first + std::max(chance / 2, range / most_colours);
      for (; first < size_of(left) && left[first].first <= end; ++first)
        run.channels.push_back(left[first].second);
      keep(run, coloured_fit(run));
    }
  }

  void keep(const ChannelGroup& group, const ColouredFit& coloured) {
    const Eigen::MatrixXd whitened = coloured.filter().whiten(rows_of(basis_, group.rows));
    RecordTerms::Design design{coloured.fit().covariance(), {}, coloured.freedom()};
    design.coupling = product(
        design.covariance,
        inner_products(whitened.leftCols(width_), whitened.rightCols(whitened.cols() - width_)));
    for (Index each = 0; each < size_of(group.channels); ++each) {
      const Index channel = group.channels[each];
      terms_.amplitudes.col(channel) = coloured.fit().amplitudes.col(each);
      terms_.variances(channel) = coloured.variance(each);
      terms_.noise_variances(channel) = coloured.noise_variance(each);
      terms_.design_of[channel] = size_of(terms_.designs);
    }
    terms_.designs.push_back(std::move(design));
  }

  const Record& record_;
  Eigen::MatrixXd basis_;
  Index width_;
  double spent_;
  RecordTerms terms_;
  Eigen::MatrixXd residual_;
};

/// The Gram matrix of the model's waves, less what its trend could stand in for.
inline Eigen::MatrixXd detrended_gram(const Model& model, const Courses& courses,
                                      const Grid& grid) {
  return LeastSquares(basis_of(model, courses, grid, grid.span(), Slopes::without),
                      model.trend_columns(grid.rows_per_sample),
                      Eigen::MatrixXd::Zero(grid.rows(), 1))
      .further_gram;
}

/// Everything that a fit needs to evaluate itself at any times.
struct FitTerms {
  Model model;
  Eigen::MatrixXd pole_covariance;  ///< Of the model's parameters.
  std::vector<RecordTerms> records;
  double period = 1;
  double normal_margin = 1;

  /// The place of the first pole that follows a course.
  [[nodiscard]] Index first_course() const {
    return model.order() - size_of(records.front().courses);
  }

  [[nodiscard]] Complex amplitude(Index pole, const RecordTerms& record, Index channel) const {
    return amplitude_of(model.poles[pole], record.amplitudes,
                        model.trend_columns(record.rows_per_sample) + model.first_parameter(pole),
                        channel);
  }

  /// The variance that the poles' error gives to some linear functions of one channel's fit.
  /// `sloped` (functions x parameters) says how they depend on the slope columns, once the
  /// amplitudes have imitated what they can.
  [[nodiscard]] Eigen::VectorXd pole_variance(const RecordTerms& record, Index channel,
                                              const Eigen::MatrixXd& sloped) const {
    Eigen::MatrixXd jacobian(sloped.rows(), sloped.cols());
    const Index trend = model.trend_columns(record.rows_per_sample);
    Index first = 0;
    for (const Pole& pole : model.poles) {
      const Complex amplitude = amplitude_of(pole, record.amplitudes, trend + first, channel);
      jacobian.col(first) = amplitude.real() * sloped.col(first);
      if (pole.paired) {
        jacobian.col(first) += amplitude.imag() * sloped.col(first + 1);
        jacobian.col(first + 1) =
            amplitude.real() * sloped.col(first + 1) - amplitude.imag() * sloped.col(first);
      }
      first += pole.width();
    }
    return product(jacobian, pole_covariance).cwiseProduct(jacobian).rowwise().sum().cwiseMax(0);
  }
};
}  // namespace gpkmd::detail

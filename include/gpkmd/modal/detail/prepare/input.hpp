#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include <gpkmd/modal/detail/prepare/clipping.hpp>
#include <gpkmd/modal/detail/prepare/condensing.hpp>
#include <gpkmd/modal/detail/prepare/reduction.hpp>
#include <gpkmd/modal/detail/prepare/scaling.hpp>
#include <gpkmd/modal/detail/record/given_record.hpp>

namespace gpkmd::detail {
/// Throws unless a record can be fitted. A complex sample with one NaN part becomes a gap.
inline void check_record(GivenRecord& record, const std::string& name) {
  const Index samples = record.values.rows() / record.rows_per_sample;
  const Index channels = record.values.cols();
  if (channels == 0 || samples < least_samples) {
    throw DataError(
        message("estimate_modes: ", name, " has ", channels, " channels of ", samples,
                " samples; the minimum is 1 channel of ", least_samples, " samples",
                channels >= least_samples && samples > 0
                    ? ". Rows are channels and columns are samples: it may need transposing"
                    : ""));
  }
  Index fullest = 0;
  for (Index channel = 0; channel < channels; ++channel) {
    Index measured = 0;
    for (Index sample = 0; sample < samples; ++sample) {
      double& real = record.values(sample, channel);
      double& other = record.values(sample + (record.rows_per_sample - 1) * samples, channel);
      if (std::isinf(real) || std::isinf(other)) {
        throw DataError(message("estimate_modes: ", name, " is infinite in channel ", channel,
                                " at sample ", sample, " (both from 0); mark a gap with NaN"));
      }
      if (std::isnan(real) || std::isnan(other)) {
        real = other = std::numeric_limits<double>::quiet_NaN();
      } else {
        ++measured;
      }
    }
    fullest = std::max(fullest, measured);
  }
  if (fullest < least_samples) {
    throw DataError(message("estimate_modes: no channel of ", name, " has more than ", fullest,
                            " samples that are not NaN; the minimum is ", least_samples));
  }
}

inline void check_stamps(const Eigen::VectorXd& stamps, Index samples, const std::string& name) {
  if (stamps.size() != samples) {
    throw DataError(message("estimate_modes: ", name, " has ", samples, " samples but ",
                            stamps.size(), " time stamps; pass one for each column"));
  }
  Index distinct = 1;
  for (Index k = 0; k < samples; ++k) {
    if (!std::isfinite(stamps(k)))
      throw DataError(message("estimate_modes: time stamp ", k, " of ", name, " is not finite"));
    if (k > 0 && stamps(k) < stamps(k - 1)) {
      throw DataError(message("estimate_modes: time runs backwards at sample ", k, " of ", name,
                              "; sort the samples by time"));
    }
    if (k > 0 && stamps(k) > stamps(k - 1)) ++distinct;
  }
  if (!std::isfinite(stamps(samples - 1) - stamps(0)))
    throw DataError(message("estimate_modes: the span of the time stamps of ", name, " overflows"));
  if (distinct < std::max(least_samples, samples / 2)) {
    throw DataError(message("estimate_modes: the ", samples, " samples of ", name, " have only ",
                            distinct, " different time stamps; pass finer ones, or the period"));
  }
}

/// The caller's records, checked and scaled, and their common sample period.
struct Input {
  std::vector<NormalisedRecord> records;
  double period = 1;
  std::vector<std::vector<Cell>> clipped;  ///< For each record.
  /// Above 1, each sample of `records` is the mean of this many of `originals` (rows x channels),
  /// and `period` is that of the means.
  Index factor = 1;
  std::vector<Eigen::MatrixXd> originals;

  Input(std::vector<GivenRecord> given, std::optional<double> given_period, bool centre) {
    if (given_period && !(std::isfinite(*given_period) && *given_period > 0)) {
      throw OptionError(message("estimate_modes: dt is ", *given_period,
                                "; it must be the sample period in seconds, finite and positive"));
    }
    if (given.empty()) throw DataError("estimate_modes: there are no records; pass at least one");
    period = given_period.value_or(std::numeric_limits<double>::infinity());
    std::vector<Spacing> spacings(given.size());
    for (Index each = 0; each < size_of(given); ++each) {
      GivenRecord& record = given[each];
      const std::string name = given.size() == 1 ? "the record" : message("record ", each);
      check_record(record, name);
      if (record.values.cols() != given.front().values.cols()) {
        throw DataError(message("estimate_modes: ", name, " has ", record.values.cols(),
                                " channels but record 0 has ", given.front().values.cols(),
                                "; records of one system must have the same channels"));
      }
      if (!record.stamps) continue;
      check_stamps(*record.stamps, record.values.rows() / record.rows_per_sample, name);
      spacings[each] = spacing_of(*record.stamps);
      period = std::min(period, spacings[each].period);
    }
    if (!std::isfinite(2 * pi / period)) {
      throw OptionError(message("estimate_modes: the sample period is ", period,
                                ", so short that frequencies overflow; pass it in another unit"));
    }
    if (given_period) condense(given);
    for (Index each = 0; each < size_of(given); ++each) {
      GivenRecord& record = given[each];
      Grid grid =
          record.stamps
              ? stamped_grid(*record.stamps, spacings[each], period, record.rows_per_sample)
              : even_grid(record.values.rows() / record.rows_per_sample, record.rows_per_sample);
      records.push_back(normalise_record(std::move(grid), std::move(record.values), centre));
      clipped.push_back(factor > 1 ? std::vector<Cell>() : find_clipping(records.back().record));
    }
  }

 private:
  void condense(std::vector<GivenRecord>& given) {
    factor = std::numeric_limits<Index>::max();
    for (const GivenRecord& record : given) {
      if (factor > 1)
        factor =
            std::min(factor, record.rows_per_sample == 1 ? condensing_factor(record.values) : 1);
    }
    if (factor == 1) return;
    period *= static_cast<double>(factor);
    for (GivenRecord& record : given) {
      originals.push_back(std::move(record.values));
      record.values = block_means(originals.back(), factor);
    }
  }
};
}  // namespace gpkmd::detail

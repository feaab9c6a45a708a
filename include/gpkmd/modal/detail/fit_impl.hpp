#pragma once
#include <gpkmd/modal/detail/table/record_model.hpp>
#include <gpkmd/modal/fit.hpp>

namespace gpkmd::detail {
GPKMD_COMPILED SplitPrediction predict(const RecordModel* model, const Eigen::VectorXd& times,
                                       Index record, bool with_bands) {
  if (model == nullptr) throw OptionError("predict: this fit did not come from estimate_modes");
  return model->predict(times, record, with_bands);
}
}  // namespace gpkmd::detail

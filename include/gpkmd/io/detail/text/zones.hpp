#pragma once
#include <array>
#include <optional>
#include <string_view>
#include <utility>

#include <gpkmd/io/detail/text/text.hpp>

namespace gpkmd::io::detail {
/// The minutes by which a zone, named in lower case, is ahead of UTC. CST is taken as America's,
/// BST as Britain's and IST as India's.
inline std::optional<int> zone_minutes(std::string_view name) {
  constexpr std::array<std::pair<std::string_view, int>, 28> zones = {{
      {"z|ut|utc|gmt|wet", 0},
      {"cet|mez|met|bst|west|wat", 60},
      {"cest|mesz|mest|eet|sast|cat", 120},
      {"eest|msk|eat|trt|idt", 180},
      {"pkt", 300},
      {"ist", 330},
      {"npt", 345},
      {"ict|wib", 420},
      {"awst|hkt|sgt|myt|pht", 480},
      {"jst|kst", 540},
      {"acst", 570},
      {"aest", 600},
      {"acdt", 630},
      {"aedt", 660},
      {"nzst", 720},
      {"nzdt", 780},
      {"brst", -120},
      {"ndt", -150},
      {"adt|brt|art|clst", -180},
      {"nst", -210},
      {"edt|ast|clt", -240},
      {"est|cdt|cot|pet", -300},
      {"cst|mdt", -360},
      {"mst|pdt", -420},
      {"pst|akdt", -480},
      {"akst|hdt", -540},
      {"hst", -600},
      {"sst", -660},
  }};
  for (const auto& [names, minutes] : zones)
    if (is_one_of(name, names)) return minutes;
  return std::nullopt;
}
}  // namespace gpkmd::io::detail

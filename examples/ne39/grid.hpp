#pragma once
#include <vector>

namespace gpkmd::ne39 {
inline constexpr double pi = 3.141592653589793;

/// A line or a transformer, as a pi section. Impedances are per unit; buses count from 1.
struct Branch {
  int from_bus;
  int to_bus;
  double resistance;
  double reactance;
  double charging;  ///< The total susceptance to ground, half at each end.
  double tap;       ///< The turns ratio, on the "from" side.
};

struct Generator {
  int bus;
  double power_mw;
  double voltage;  ///< The terminal's set point, per unit.
  double inertia_s;
  double transient_reactance;
};

struct Load {
  int bus;
  double power_mw;
  double reactive_mvar;
};

struct Grid {
  int bus_count = 0;
  int slack_bus = 0;  ///< Its generator supplies whatever balances the power flow.
  double base_mva = 100;
  std::vector<Branch> branches;
  std::vector<Generator> generators;
  std::vector<Load> loads;
};

/// The New England 39-bus grid: the network of MATPOWER's case39, with the inertias and transient
/// reactances of Pai, "Energy Function Analysis for Power System Stability".
/// @param loading  multiplies generation and both parts of every load; 1 is the full rating.
inline Grid new_england_grid(double loading) {
  Grid grid;
  grid.bus_count = 39;
  grid.slack_bus = 31;
  grid.branches = {{1, 2, 0.0035, 0.0411, 0.6987, 1},   {1, 39, 0.001, 0.025, 0.75, 1},
                   {2, 3, 0.0013, 0.0151, 0.2572, 1},   {2, 25, 0.007, 0.0086, 0.146, 1},
                   {2, 30, 0, 0.0181, 0, 1.025},        {3, 4, 0.0013, 0.0213, 0.2214, 1},
                   {3, 18, 0.0011, 0.0133, 0.2138, 1},  {4, 5, 0.0008, 0.0128, 0.1342, 1},
                   {4, 14, 0.0008, 0.0129, 0.1382, 1},  {5, 6, 0.0002, 0.0026, 0.0434, 1},
                   {5, 8, 0.0008, 0.0112, 0.1476, 1},   {6, 7, 0.0006, 0.0092, 0.113, 1},
                   {6, 11, 0.0007, 0.0082, 0.1389, 1},  {6, 31, 0, 0.025, 0, 1.07},
                   {7, 8, 0.0004, 0.0046, 0.078, 1},    {8, 9, 0.0023, 0.0363, 0.3804, 1},
                   {9, 39, 0.001, 0.025, 1.2, 1},       {10, 11, 0.0004, 0.0043, 0.0729, 1},
                   {10, 13, 0.0004, 0.0043, 0.0729, 1}, {10, 32, 0, 0.02, 0, 1.07},
                   {12, 11, 0.0016, 0.0435, 0, 1.006},  {12, 13, 0.0016, 0.0435, 0, 1.006},
                   {13, 14, 0.0009, 0.0101, 0.1723, 1}, {14, 15, 0.0018, 0.0217, 0.366, 1},
                   {15, 16, 0.0009, 0.0094, 0.171, 1},  {16, 17, 0.0007, 0.0089, 0.1342, 1},
                   {16, 19, 0.0016, 0.0195, 0.304, 1},  {16, 21, 0.0008, 0.0135, 0.2548, 1},
                   {16, 24, 0.0003, 0.0059, 0.068, 1},  {17, 18, 0.0007, 0.0082, 0.1319, 1},
                   {17, 27, 0.0013, 0.0173, 0.3216, 1}, {19, 20, 0.0007, 0.0138, 0, 1.06},
                   {19, 33, 0.0007, 0.0142, 0, 1.07},   {20, 34, 0.0009, 0.018, 0, 1.009},
                   {21, 22, 0.0008, 0.014, 0.2565, 1},  {22, 23, 0.0006, 0.0096, 0.1846, 1},
                   {22, 35, 0, 0.0143, 0, 1.025},       {23, 24, 0.0022, 0.035, 0.361, 1},
                   {23, 36, 0.0005, 0.0272, 0, 1},      {25, 26, 0.0032, 0.0323, 0.531, 1},
                   {25, 37, 0.0006, 0.0232, 0, 1.025},  {26, 27, 0.0014, 0.0147, 0.2396, 1},
                   {26, 28, 0.0043, 0.0474, 0.7802, 1}, {26, 29, 0.0057, 0.0625, 1.029, 1},
                   {28, 29, 0.0014, 0.0151, 0.249, 1},  {29, 38, 0.0008, 0.0156, 0, 1.025}};
  grid.generators = {{39, 1000, 1.03, 500, 0.006},    {31, 677.871, 0.982, 30.3, 0.0697},
                     {32, 650, 0.9841, 35.8, 0.0531}, {33, 632, 0.9972, 28.6, 0.0436},
                     {34, 508, 1.0123, 26, 0.132},    {35, 650, 1.0494, 34.8, 0.05},
                     {36, 560, 1.0636, 26.4, 0.049},  {37, 540, 1.0275, 24.3, 0.057},
                     {38, 830, 1.0265, 34.5, 0.057},  {30, 250, 1.0499, 42, 0.031}};
  grid.loads = {{1, 97.6, 44.2},   {3, 322, 2.4},      {4, 500, 184},     {7, 233.8, 84},
                {8, 522, 176.6},   {9, 6.5, -66.6},    {12, 8.53, 88},    {15, 320, 153},
                {16, 329, 32.3},   {18, 158, 30},      {20, 680, 103},    {21, 274, 115},
                {23, 247.5, 84.6}, {24, 308.6, -92.2}, {25, 224, 47.2},   {26, 139, 17},
                {27, 281, 75.5},   {28, 206, 27.6},    {29, 283.5, 26.9}, {31, 9.2, 4.6},
                {39, 1104, 250}};
  for (Generator& generator : grid.generators) generator.power_mw *= loading;
  for (Load& load : grid.loads) {
    load.power_mw *= loading;
    load.reactive_mvar *= loading;
  }
  return grid;
}
}  // namespace gpkmd::ne39

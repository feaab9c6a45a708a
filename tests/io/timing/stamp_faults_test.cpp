#include <map>
#include <numeric>

#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
/// One even record, and the stamps that a faulty logger gave its rows. The first channel is a
/// smooth signal or noise; the second tells which sample a row is.
struct FaultyLog {
  double period = 0;
  std::string faults, text = "time (s),x,k\n";
  std::map<Index, double> kept;
  bool jumps = false;
};

FaultyLog faulty_log(detail::Random& random) {
  const auto chance = [&](double share) { return random.uniform() < share; };
  const auto below = [&](int count) { return static_cast<int>(count * random.uniform()); };
  FaultyLog log;
  log.period = 1 / std::vector<double>{10, 25, 29.97, 50, 60, 100, 128, 200}[below(8)];
  const int count = 800 + below(800);
  const int packet = chance(0.3) ? 4 + below(8) : 1;
  const double jitter = chance(0.4) ? 0.05 + 0.3 * random.uniform() : 0;
  const int decimals = chance(0.5) ? 3 : 6;
  const double loss = chance(0.4) ? 0.03 * random.uniform() : 0;
  const int every = packet == 1 && chance(0.15) ? 5 + below(20) : count;
  const double repeat = packet == 1 && chance(0.25) ? 0.01 : 0;
  const int jump_at = chance(0.25) ? packet * ((40 + below(count - 100)) / packet) : count;
  const double jump = chance(0.5) ? -3600 : -(5 + 100 * random.uniform());
  const double spacing = chance(0.5) ? 0 : 0.05 * log.period;
  const bool smooth = chance(0.8);
  log.jumps = jump_at < count;
  log.faults =
      detail::message("period ", log.period, ", packet ", packet, ", spacing ", spacing,
                      ", jitter ", jitter, ", decimals ", decimals, ", loss ", loss, ", every ",
                      every, ", repeat ", repeat, ", jump at ", jump_at, ", smooth ", smooth);
  for (int first = 0; first + packet <= count; first += packet) {
    // Nothing can show the rows that are lost just where the clock is set.
    const bool safe = first == 0 || std::abs(first - jump_at) <= 8 * packet;
    if (!safe && (chance(loss) || first % every == every - 1)) continue;
    const double arrival = 5000 +
                           (first + packet - 1 + jitter * (2 * random.uniform() - 1)) * log.period +
                           (first >= jump_at ? jump : 0);
    for (int k = first; k < first + packet; ++k) {
      log.kept[k] = smooth ? std::cos(0.3 * k) + 0.002 * random.normal() : random.normal();
      const std::string row = formatted("%.*f,%.6f,%.9f\n", decimals,
                                        arrival + (k - first) * spacing, log.kept[k], k + 0.5);
      log.text += chance(repeat) ? row + row : row;
    }
  }
  return log;
}

io::ReadOptions fault_options(const FaultyLog& log, bool with_rate) {
  io::ReadOptions options = with_rate ? with_period(log.period) : io::ReadOptions();
  options.repairs = io::Repairs::none();
  return options;
}
}  // namespace

TEST_CASE("faulty stamps give the true times, or an error that names the cause") {
  const char* const asked = std::getenv("GPKMD_DRAWS");
  std::vector<int> draws(asked != nullptr ? std::stoul(asked) : 60);
  std::iota(draws.begin(), draws.end(), 0);
  // Rare mixes: wide scatter with many losses, or with a jump; a jump in the first packets, or of
  // only a few.
  draws.insert(draws.end(), {124, 612, 6197, 4935, 8220, 8248, 5688, 2481});
  std::size_t refused = 0;
  for (const int draw : draws) {
    detail::Random random(static_cast<std::uint64_t>(draw) + 1);
    const FaultyLog log = faulty_log(random);
    const bool with_rate = draw % 2 == 1;
    for (const bool streamed : {false, true}) {
      CAPTURE(draw, log.faults, with_rate, streamed);
      // Each row's time against that of the sample that it says it is, in periods.
      double worst = 0, rows = 0;
      const auto check = [&](double time, double sample) {
        if (std::isnan(sample)) return;
        const double error = std::abs(time / log.period - std::floor(sample));
        // A stream has its period from the first rows alone.
        worst = std::max(worst, error - (streamed ? 2e-3 * sample : 0));
        ++rows;
      };
      bool even = true;
      try {
        std::istringstream input(log.text);
        if (streamed) {
          io::StreamReader reader(input, fault_options(log, with_rate));
          Index misplaced = 0;
          while (const auto block = reader.next()) {
            for (Index k = 0; k < block->samples(); ++k) {
              check(reader.header().time(block->first_sample + k), block->values(1, k));
              misplaced +=
                  block->first_sample + k == static_cast<Index>(block->values(1, k)) ? 0 : 1;
            }
          }
          CHECK(misplaced == 0);
        } else {
          const io::Record record = io::read(input, fault_options(log, with_rate));
          even = record.is_even();
          for (Index k = 0; k < record.samples(); ++k) check(record.time(k), record.values(1, k));
        }
      } catch (const DataError& error) {
        CHECK_THAT(error.what(), GPKMD_CONTAINS("the time goes back") || GPKMD_CONTAINS("--rate") ||
                                     GPKMD_CONTAINS("too uneven to stream"));
        CHECK((streamed ? !with_rate : !with_rate || log.jumps));
        refused += streamed || !log.jumps ? 1 : 0;
        continue;
      }
      // Stamps that are kept keep their scatter.
      CHECK(worst < (even ? 0.3 : 0.95));
      CHECK(rows >= 0.98 * static_cast<double>(log.kept.size()));
    }
  }
  CHECK(refused <= draws.size() / 8);
}
}  // namespace gpkmd::testing

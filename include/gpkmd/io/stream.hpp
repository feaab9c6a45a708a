#pragma once
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/io/options.hpp>
#include <gpkmd/io/record.hpp>

namespace gpkmd::io::detail {
class BlockReader;
}  // namespace gpkmd::io::detail

namespace gpkmd::io {
/// Reads a file of any size, or live input, block by block in bounded memory.
///
/// The constructor waits for the first rows, which settle the layout and the sample period. After
/// that, each row is delivered as soon as it has arrived, unless its stamp is off: then the next
/// few rows say whether rows are missing or the clock was set. The samples and notes do not depend
/// on how the input arrives, though the lengths of the blocks do. Constant and duplicate channels
/// are kept, since the first rows cannot tell them.
class StreamReader {
 public:
  /// Opens a file, or standard input for "-". Throws as `read` does.
  GPKMD_COMPILED explicit StreamReader(const std::string& path, const ReadOptions& options = {});
  /// Reads from `input`, which must outlive the reader.
  GPKMD_COMPILED explicit StreamReader(std::istream& input, const ReadOptions& options = {},
                                       const std::string& name = "input");
  GPKMD_COMPILED StreamReader(StreamReader&& other) noexcept;
  GPKMD_COMPILED StreamReader& operator=(StreamReader&& other) noexcept;
  StreamReader(const StreamReader&) = delete;
  StreamReader& operator=(const StreamReader&) = delete;
  GPKMD_COMPILED ~StreamReader();

  /// The source, format, channels, sample period, origin and notes, without samples.
  [[nodiscard]] GPKMD_COMPILED const Record& header() const;
  [[nodiscard]] GPKMD_COMPILED bool is_complex() const;

  /// The next samples within the window, or nothing at the end. A corrupt row is skipped and
  /// reported in the block's notes, and its place on the grid stays empty.
  /// @throws DataError if the input cannot be read any further.
  [[nodiscard]] GPKMD_COMPILED std::optional<Block> next();

 private:
  std::unique_ptr<detail::BlockReader> reader_;
};
}  // namespace gpkmd::io

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/io/detail/assemble/stream_impl.hpp>
#endif

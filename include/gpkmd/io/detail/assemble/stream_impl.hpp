#pragma once
#include <gpkmd/io/detail/assemble/block_reader.hpp>
#include <gpkmd/io/detail/formats/open.hpp>
#include <gpkmd/io/stream.hpp>

namespace gpkmd::io::detail {
template <typename Input>
std::unique_ptr<BlockReader> open_blocks(Input& input, const ReadOptions& options,
                                         const std::string& name) {
  check_read_options(options);
  return naming_errors(name, [&] {
    return std::make_unique<BlockReader>(open_source(input, options, true), options, name);
  });
}
}  // namespace gpkmd::io::detail

namespace gpkmd::io {
GPKMD_COMPILED StreamReader::StreamReader(const std::string& path, const ReadOptions& options)
    : reader_(detail::open_blocks(path, options, detail::input_name(path))) {}

GPKMD_COMPILED StreamReader::StreamReader(std::istream& input, const ReadOptions& options,
                                          const std::string& name)
    : reader_(detail::open_blocks(input, options, name)) {}

GPKMD_COMPILED StreamReader::StreamReader(StreamReader&& other) noexcept = default;
GPKMD_COMPILED StreamReader& StreamReader::operator=(StreamReader&& other) noexcept = default;
GPKMD_COMPILED StreamReader::~StreamReader() = default;

GPKMD_COMPILED const Record& StreamReader::header() const { return reader_->header; }
GPKMD_COMPILED bool StreamReader::is_complex() const { return reader_->is_complex(); }

GPKMD_COMPILED std::optional<Block> StreamReader::next() {
  return detail::naming_errors(reader_->header.source, [&] { return reader_->next(); });
}
}  // namespace gpkmd::io

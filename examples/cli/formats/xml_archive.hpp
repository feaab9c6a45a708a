#pragma once
#include <expat.h>
#include <zip.h>

#include <algorithm>
#include <cstring>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <gpkmd/core/error.hpp>

#include "cli/formats/sheets.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
/// A name without its namespace's prefix.
inline std::string_view local_name(std::string_view name) {
  return name.substr(name.find(':') + 1);
}

struct XmlAttributes {
  const char** pairs;

  /// Empty if there is none of that name.
  std::string_view operator[](std::string_view name) const {
    for (const char** pair = pairs; *pair != nullptr; pair += 2)
      if (local_name(pair[0]) == name) return pair[1];
    return {};
  }
};

struct XmlHandlers {
  std::function<void(std::string_view name, XmlAttributes)> open;
  /// `text` is the start of what stood after the last opening tag.
  std::function<void(std::string_view name, std::string_view text)> close;
};

/// The XML parts of a ZIP archive, each parsed as it is unpacked.
class XmlArchive {
 public:
  XmlArchive(const std::string& path, const io::Limits& limits)
      : archive_(zip_open(path.c_str(), ZIP_RDONLY, nullptr), zip_discard), limits_(limits) {
    if (!archive_)
      throw DataError(
          "the workbook is truncated or corrupt: its ZIP directory is missing; copy or save it "
          "again");
  }

  [[nodiscard]] bool has(const std::string& part) const {
    return zip_name_locate(archive_.get(), part.c_str(), ZIP_FL_NOCASE) >= 0;
  }

  void parse(const std::string& part, const XmlHandlers& handlers) {
    const auto corrupt = [&](const char* cause) {
      return DataError(
          message("the workbook is corrupt: ", part, ": ", cause, "; copy or save it again"));
    };
    zip_stat_t entry;
    if (zip_stat(archive_.get(), part.c_str(), ZIP_FL_NOCASE, &entry) != 0)
      throw corrupt("it is missing");
    if (entry.size > static_cast<zip_uint64_t>(unpacked_limit(limits_) - unpacked_))
      throw_unpacks_too_far(limits_);
    unpacked_ += static_cast<std::int64_t>(entry.size);
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
        zip_fopen_index(archive_.get(), entry.index, 0), zip_fclose);
    if (!file) throw corrupt(zip_strerror(archive_.get()));

    const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate(nullptr),
                                                                         XML_ParserFree);
    if (!parser) throw std::bad_alloc();
    Parse state{handlers, parser.get()};
    state.attach();
    std::vector<char> buffer(std::size_t{1} << 16U);
    for (zip_uint64_t done = 0;;) {
      const zip_int64_t count = zip_fread(file.get(), buffer.data(), buffer.size());
      if (count < 0) throw corrupt(zip_file_strerror(file.get()));
      done += static_cast<zip_uint64_t>(count);
      if (done > entry.size) throw corrupt("it is larger than it declares");
      state.since_tag += count;
      if (state.since_tag > Parse::longest_tag)
        throw corrupt("it runs on for megabytes without a tag");
      const XML_Status status =
          XML_Parse(parser.get(), buffer.data(), static_cast<int>(count), count == 0 ? 1 : 0);
      if (state.failure) std::rethrow_exception(state.failure);
      if (status != XML_STATUS_OK) throw corrupt(XML_ErrorString(XML_GetErrorCode(parser.get())));
      if (count == 0) return;
    }
  }

 private:
  /// Expat is C, so an exception waits here until it has returned.
  struct Parse {
    static constexpr std::size_t longest_text = 400;
    static constexpr std::int64_t longest_tag = 4 << 20, deepest = 100;

    const XmlHandlers& handlers;
    XML_Parser parser;
    std::string text{};
    std::int64_t since_tag = 0, depth = 0;
    std::exception_ptr failure{};

    template <typename Step>
    static void guarded(void* data, const Step& step) {
      Parse& parse = *static_cast<Parse*>(data);
      try {
        if (!parse.failure) step(parse);
      } catch (...) {
        parse.failure = std::current_exception();
        XML_StopParser(parse.parser, XML_FALSE);
      }
    }

    void attach() {
      XML_SetUserData(parser, this);
      XML_SetStartElementHandler(parser, [](void* data, const char* name, const char** pairs) {
        guarded(data, [&](Parse& parse) {
          if (++parse.depth > deepest)
            throw DataError("the workbook is corrupt: its XML is nested too deeply");
          parse.text.clear();
          parse.since_tag = 0;
          if (parse.handlers.open) parse.handlers.open(local_name(name), {pairs});
        });
      });
      XML_SetEndElementHandler(parser, [](void* data, const char* name) {
        guarded(data, [&](Parse& parse) {
          --parse.depth;
          if (parse.handlers.close) parse.handlers.close(local_name(name), parse.text);
        });
      });
      XML_SetCharacterDataHandler(parser, [](void* data, const char* piece, int size) {
        guarded(data, [&](Parse& parse) {
          parse.text.append(piece, std::min<std::size_t>(size, longest_text - parse.text.size()));
        });
      });
      // Entities could multiply the text, and no workbook declares any.
      XML_SetStartDoctypeDeclHandler(
          parser, [](void* data, const char*, const char*, const char*, int) {
            guarded(data, [](Parse&) {
              throw DataError("the workbook is corrupt: its XML declares a document type");
            });
          });
    }
  };

  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_;
  io::Limits limits_;
  std::int64_t unpacked_ = 0;
};
}  // namespace gpkmd::cli

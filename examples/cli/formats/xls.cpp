// Excel's binary workbooks, up to Excel 2003, through FreeXL.
#include <freexl.h>

#include <memory>
#include <string>
#include <vector>

#include <gpkmd/core/error.hpp>

#include "cli/formats/decode.hpp"
#include "cli/formats/sheets.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
void require_freexl(int status) {
  if (status == FREEXL_OK) return;
  throw DataError(
      message("the Excel workbook (.xls) is truncated, corrupt or encrypted (FreeXL's error ",
              status, "); save it again, as .xlsx or CSV"));
}

Sheet read_xls_sheet(const void* workbook, std::size_t index, const io::Limits& limits) {
  unsigned rows = 0;
  unsigned short columns = 0;
  require_freexl(freexl_select_active_worksheet(workbook, static_cast<unsigned short>(index)));
  require_freexl(freexl_worksheet_dimensions(workbook, &rows, &columns));
  Sheet sheet(limits);
  for (unsigned row = 0; row < rows; ++row) {
    for (unsigned short column = 0; column < columns; ++column) {
      FreeXL_CellValue cell{};
      require_freexl(freexl_get_cell_value(workbook, row, column, &cell));
      if (cell.type == FREEXL_CELL_INT) {
        sheet.add(row, column, std::to_string(cell.value.int_value), true);
      } else if (cell.type == FREEXL_CELL_DOUBLE) {
        sheet.add(row, column, csv_number(cell.value.double_value), true);
      } else if (cell.type != FREEXL_CELL_NULL && cell.value.text_value != nullptr) {
        sheet.add(row, column, cell.value.text_value, cell.type >= FREEXL_CELL_DATE);
      }
    }
  }
  return sheet;
}
}  // namespace

io::Decoded decode_xls(const std::string& path, const io::ReadOptions& options) {
  const void* opened = nullptr;
  const int status = freexl_open(path.c_str(), &opened);
  const std::unique_ptr<const void, int (*)(const void*)> workbook(opened, freexl_close);
  require_freexl(status);
  unsigned protection = 0, count = 0;
  require_freexl(freexl_get_info(opened, FREEXL_BIFF_PASSWORD, &protection));
  if (protection == FREEXL_BIFF_OBFUSCATED)
    throw DataError("the Excel workbook has a password; save it without one");
  require_freexl(freexl_get_info(opened, FREEXL_BIFF_SHEET_COUNT, &count));
  std::vector<std::string> names;
  for (unsigned sheet = 0; sheet < count; ++sheet) {
    const char* name = nullptr;
    require_freexl(freexl_get_worksheet_name(opened, static_cast<unsigned short>(sheet), &name));
    names.push_back(printable(name != nullptr ? name : ""));
  }
  io::Decoded decoded = choose_sheet(
      "xls", names,
      [&](std::size_t sheet) { return read_xls_sheet(opened, sheet, options.limits); }, options);
  decoded.notes.push_back({"format",
                           "in an .xls file, formulas are read as empty and dates to the second; "
                           "save it as .xlsx if it has either",
                           true});
  return decoded;
}
}  // namespace gpkmd::cli

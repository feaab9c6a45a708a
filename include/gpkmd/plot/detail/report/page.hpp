#pragma once
#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <gpkmd/plot/detail/svg/text.hpp>
#include <gpkmd/plot/report_info.hpp>

// The parts of a report's page. A parameter named `html` is markup: whatever came from outside
// has been through escaped() already.
namespace gpkmd::plot::detail {
/// The width of the page's text, which a full-width figure matches.
inline constexpr double page_width = 880;

inline constexpr const char* style_sheet = R"(
html{color-scheme:light;-webkit-print-color-adjust:exact;print-color-adjust:exact}
body{max-width:880px;margin:32px auto;padding:0 20px;background:#fff;color:#1c2430;
font:15px/1.45 Helvetica,Arial,sans-serif;overflow-wrap:anywhere}
h1{font-size:26px;line-height:1.2;margin:2px 0 4px}
h2{font-size:18px;margin:30px 0 6px;padding-bottom:4px;border-bottom:1px solid #a9b1bb}
h3{font-size:15px;margin:12px 0 0}
p{margin:6px 0;text-wrap:pretty}
header p,.note,th,dt,.range{color:#4d5866}
header p{margin:0}
.kind{font-size:12px;font-weight:bold;letter-spacing:.08em;text-transform:uppercase}
.note{font-size:13px}
.summary{margin:18px 0;padding:8px 16px;background:#f1f6fa;border-left:5px solid #0072b2}
.summary.alert{background:#fdf3ec;border-left:5px double #d55e00}
table{width:100%;margin:8px 0;border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}
th{font-size:12px;vertical-align:bottom;border-bottom:1px solid #a9b1bb}
td{border-bottom:1px solid #e3e7ec}
th,td{padding:4px 7px;text-align:right;overflow-wrap:normal}
td{white-space:nowrap}
.text{text-align:left;white-space:normal}
td.text{overflow-wrap:anywhere}
.range{font-size:13px}
.unit{text-align:left}
.flag{display:inline-block;margin:1px 0;padding:0 6px;border:1px solid #b34e00;border-radius:9px;
color:#8f3e00;font-size:12px;white-space:nowrap}
figure{margin:8px 0}
figure>svg{display:block;max-width:100%;height:auto}
.beside{display:grid;grid-template-columns:auto minmax(0,1fr);gap:20px;align-items:center}
.beside td{padding:2px 7px;font-size:13px}
.columns{columns:3 200px;column-gap:28px;margin:8px 0;padding:0;list-style:none;font-size:12px}
.columns li{display:flex;justify-content:space-between;gap:8px;border-bottom:1px solid #e3e7ec}
.columns b{white-space:nowrap}
dl{display:grid;grid-template-columns:130px minmax(0,1fr);gap:4px 14px;margin:8px 0;font-size:14px}
dd{margin:0}
h2,h3,h2+.note{break-after:avoid}
p,figure,tr,li,.summary,.shape{break-inside:avoid}
@media screen and (max-width:700px){.beside,dl{display:block}section{overflow-x:auto}}
@page{margin:15mm}
@media print{body{max-width:none;margin:0;padding:0;zoom:.8}}
)";

/// @param kind  the class, if any.
inline std::string element(std::string_view tag, std::string_view html,
                           std::string_view kind = {}) {
  const std::string attribute = kind.empty() ? "" : message(" class=\"", kind, '"');
  return message('<', tag, attribute, '>', html, "</", tag, '>');
}

inline std::string paragraph(std::string_view html) { return element("p", html) + '\n'; }
inline std::string note(std::string_view html) { return element("p", html, "note") + '\n'; }
inline std::string bold(std::string_view html) { return element("b", html); }
inline std::string figure(std::string_view svg) { return element("figure", svg) + '\n'; }

inline std::string section(std::string_view id, std::string_view heading, std::string_view html) {
  if (html.empty()) return {};
  return message("<section id=\"", id, "\">", element("h2", heading), '\n', html, "</section>\n");
}

/// The box at the top that says what was found. An alert is marked by more than its colour.
inline std::string summary(std::string_view html, bool alert) {
  return message(R"(<div id="summary" class="summary)", alert ? " alert" : "", "\">", html,
                 "</div>\n");
}

struct Column {
  std::string heading;
  std::string kind = {};  ///< "text" for words, "range" for an interval; numbers need none.
};

inline std::string table(const std::vector<Column>& columns,
                         const std::vector<std::vector<std::string>>& rows) {
  std::string html = "<table><thead><tr>";
  for (const Column& column : columns)
    html += element("th", column.heading, column.kind == "text" ? "text" : "");
  html += "</tr></thead><tbody>\n";
  for (const std::vector<std::string>& row : rows) {
    html += "<tr>";
    for (std::size_t cell = 0; cell < row.size(); ++cell)
      html += element("td", row[cell], columns[cell].kind);
    html += "</tr>\n";
  }
  return html + "</tbody></table>\n";
}

/// Terms and their descriptions, as markup.
using Facts = std::vector<std::pair<std::string, std::string>>;

/// Leaves out the terms that have no description.
inline std::string fact_list(const Facts& facts) {
  std::string html;
  for (const auto& [term, description] : facts)
    if (!description.empty()) html += element("dt", term) + element("dd", description) + '\n';
  return html.empty() ? html : element("dl", html);
}

/// Outside text, one item to a line.
inline std::string text_lines(const std::vector<std::string>& texts, std::size_t most) {
  std::string html;
  for (std::size_t item = 0; item < std::min(texts.size(), most); ++item)
    html += element("div", escaped(texts[item], 500));
  if (texts.size() > most) html += element("div", message("… and ", texts.size() - most, " more"));
  return html;
}

/// The text `describe(item)` of the first few items, as markup.
template <typename Item, typename Describe>
std::string listed(const std::vector<Item>& items, const Describe& describe) {
  constexpr std::size_t most = 8;
  std::string text;
  for (std::size_t item = 0; item < std::min(items.size(), most); ++item)
    text += (item > 0 ? "; " : "") + describe(items[item]);
  return escaped(text, 2000) +
         (items.size() > most ? message("; and ", items.size() - most, " more") : "");
}

/// The last section: the input, the window, the options, the method's own `facts` and the version.
inline std::string provenance(const ReportInfo& info, const Facts& facts) {
  Facts all{{"Input", text_lines(info.inputs, 20)},
            {"Window", escaped(info.window)},
            {"Options", escaped(info.options, 2000)}};
  all.insert(all.end(), facts.begin(), facts.end());
  all.emplace_back("Notes", text_lines(info.notes, 40));
  all.emplace_back("Version", "gpkmd " + escaped(info.version, 60));
  return section("provenance", "How this report was made", fact_list(all));
}

inline std::string report_title(const ReportInfo& info) {
  if (!info.title.empty() || info.inputs.empty()) return escaped(info.title, 120);
  const std::string& path = info.inputs.front();
  const std::string name = escaped(path.substr(path.find_last_of('/') + 1), 120);
  return info.inputs.size() == 1 ? name
                                 : name + " and " + counted(info.inputs.size() - 1, "other file");
}

/// The whole document. Its content security policy forbids scripts and requests, so that a slip in
/// the escaping would still be harmless. The empty icon stops a browser from asking for one.
inline std::string page(const std::string& kind, const ReportInfo& info,
                        std::string_view subtitle_html, std::string_view html) {
  const std::string title = report_title(info);
  const std::string heading =
      title.empty() ? element("h1", kind) : element("p", kind, "kind") + element("h1", title);
  return message(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width,initial-scale=1">
<link rel="icon" href="data:,">
)",
                 element("title", title.empty() ? kind : kind + ": " + title),
                 element("style", style_sheet), "</head><body>\n",
                 element("header", heading + paragraph(subtitle_html)), "\n<main>\n", html,
                 "</main></body></html>\n");
}
}  // namespace gpkmd::plot::detail

#include "report/timeline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "support/text.hpp"

namespace jostle {
namespace {

/// One cell for each character, however many bytes it has.
using Cells = std::vector<std::string>;

Cells cells_of(std::string_view text) {
  constexpr std::size_t longest = 48;
  Cells cells;
  for (const char c : printable(text)) {
    if (cells.empty() || (static_cast<unsigned char>(c) & 0xc0) != 0x80) cells.emplace_back();
    cells.back() += c;
  }
  if (cells.size() > longest) {
    cells.resize(longest - 3);
    cells.resize(longest, ".");
  }
  return cells;
}

struct Bar {
  Cells label;
  std::size_t left = 0;
  std::size_t right = 0;
};

struct Layout {
  std::vector<Bar> bars;
  std::vector<std::size_t> quiescent;
  std::size_t width = 0;
};

Layout lay_out(const std::vector<ShownCall>& calls) {
  // Equal stamps overlap, unless they are one thread's.
  std::vector<std::tuple<Time, int, std::size_t, bool>> events;
  for (std::size_t i = 0; i < calls.size(); ++i) {
    const auto follows = [&](const ShownCall& next) {
      return !next.thread.empty() && next.thread == calls[i].thread &&
             next.invoked == calls[i].returned;
    };
    const bool hands_over =
        std::any_of(calls.begin() + static_cast<std::ptrdiff_t>(i) + 1, calls.end(), follows);
    events.emplace_back(calls[i].invoked, 0, i, false);
    events.emplace_back(std::max(calls[i].invoked, calls[i].returned), hands_over ? 0 : 1, i, true);
  }
  std::ranges::sort(events);
  Layout layout{std::vector<Bar>(calls.size()), {}, 0};
  std::size_t& column = layout.width;
  for (const auto& [time, rank, i, ends] : events) {
    Bar& bar = layout.bars[i];
    if (ends) {
      bar.right = std::max(column, bar.left + bar.label.size() + 1);
      column = bar.right + 2;
      continue;
    }
    if (i > 0 && calls[i].period != calls[i - 1].period) {
      layout.quiescent.push_back(column);
      column += 2;
    }
    bar = {cells_of(calls[i].text), column, 0};
    column += 2;
  }
  return layout;
}

struct Row {
  std::string thread;
  Cells cells;
  std::size_t used = 0;
};

std::vector<Row> draw(const Witness& witness, const std::vector<ShownCall>& calls,
                      const Layout& layout) {
  std::vector<Row> rows;
  for (std::size_t i = 0; i < calls.size(); ++i) {
    const Bar& bar = layout.bars[i];
    auto row = std::ranges::find_if(
        rows, [&](const Row& r) { return r.thread == calls[i].thread && r.used <= bar.left; });
    if (row == rows.end()) {
      row = rows.insert(row, {calls[i].thread, Cells(layout.width, " ")});
      for (const std::size_t column : layout.quiescent) row->cells[column] = "|";
    }
    const bool pending = calls[i].returned == never;
    for (std::size_t at = bar.left + 1; at < bar.right; ++at) {
      const std::size_t letter = at - bar.left - 1;
      row->cells[at] = pending ? "." : "-";
      if (letter <= bar.label.size())
        row->cells[at] = letter < bar.label.size() ? bar.label[letter] : " ";
    }
    const bool is_context =
        std::ranges::count(witness.context, calls[i].number, &ShownCall::number) > 0;
    row->cells[bar.left] = is_context ? "(" : "[";
    row->cells[bar.right] = pending ? ">" : is_context ? ")" : "]";
    row->used = bar.right + 1;
  }
  std::ranges::stable_sort(rows, {},
                           [](const Row& row) { return std::pair(row.thread.size(), row.thread); });
  return rows;
}

}  // namespace

std::string timeline(const Witness& witness) {
  constexpr std::size_t widest = 110;
  const std::vector<ShownCall> calls = witness.with_context();
  const Layout layout = lay_out(calls);
  const std::vector<Row> rows = draw(witness, calls, layout);
  std::size_t margin = 0;
  for (const Row& row : rows) margin = std::max(margin, row.thread.size());
  const auto splits_a_label = [&](std::size_t column) {
    return std::ranges::any_of(layout.bars, [&](const Bar& bar) {
      return bar.left < column && column <= bar.left + bar.label.size() + 1;
    });
  };
  std::string text;
  for (std::size_t start = 0, end = 0; start + 1 < layout.width; start = end) {
    end = std::min(layout.width, start + widest);
    while (end > start + widest / 2 && splits_a_label(end)) --end;
    if (start > 0) text += "  continued:\n";
    for (const Row& row : rows) {
      std::string line = fmt::format("  {:<{}}  ", printable(row.thread), margin);
      for (std::size_t column = start; column < end; ++column) line += row.cells[column];
      text += line.erase(line.find_last_not_of(' ') + 1) + "\n";
    }
  }
  return text;
}

}  // namespace jostle

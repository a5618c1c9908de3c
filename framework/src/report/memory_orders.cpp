#include "report/memory_orders.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"

namespace jostle {
namespace {

std::string orders_text(const std::string& order, const std::string& on_failure) {
  return printable(on_failure.empty() ? order : order + ", " + on_failure);
}

std::string position_text(const OrderAdvice& row) {
  return row.column == 0 ? row.place.text() : fmt::format("{}:{}", row.place.text(), row.column);
}

std::string fault_words(const RefutedOrder& refuted) {
  return refuted.kind == race_free ? "a data race" : "a wrong result";
}

std::string advice_table(const std::vector<OrderAdvice>& rows, const TextStyle& style) {
  using Cells = std::array<std::string, 6>;
  std::vector<Cells> table{{"", "", "as written", "weakest", "", "the next weaker gives"}};
  for (const OrderAdvice& row : rows) {
    std::vector<std::string> faults;
    faults.reserve(row.next_weaker.size());
    for (const RefutedOrder& refuted : row.next_weaker) {
      faults.push_back(fmt::format("{} ({})", fault_words(refuted),
                                   orders_text(refuted.order, refuted.failure_order)));
    }
    const std::string weakest =
        row.basis == order_basis::untried || row.basis == order_basis::undecided
            ? "no advice"
            : orders_text(row.weakest, row.weakest_failure);
    table.push_back({position_text(row), printable(row.operation),
                     orders_text(row.order, row.failure_order),
                     weakest + (row.load_buffering ? " *" : "") + (row.mixes_seq_cst ? " +" : ""),
                     printable(row.basis), join(faults, ", ")});
  }
  std::array<std::size_t, std::tuple_size_v<Cells>> widths{};
  for (const Cells& cells : table) {
    for (std::size_t i = 0; i < cells.size(); ++i) widths[i] = std::max(widths[i], cells[i].size());
  }
  std::string text;
  for (const Cells& cells : table) {
    std::string line;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const std::string cell = fmt::format("  {:<{}}", cells[i], widths[i]);
      line += i == 3 && cells[3] != cells[2] ? style.paint(Tone::strong, cell) : cell;
    }
    text += line.erase(line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

}  // namespace

std::string weakening_words(const Result& result) {
  const Weakening& weakening = result.fibers.weakening.value();
  const std::vector<OrderAdvice>& rows = result.fibers.memory_orders;
  if (rows.empty()) {
    return "There is no advice on memory orders: " +
           (weakening.gap.empty() ? "no atomic operation of the subject's own ran"
                                  : printable(weakening.gap)) +
           ".";
  }
  std::string text = fmt::format("Together these orders were not refuted in {}",
                                 counted(weakening.rounds, "random round"));
  if (weakening.verification) text += ", and are " + printable(weakening.verification->text(false));
  text += ".";
  if (!weakening.gap.empty())
    text += fmt::format(" Weaker ones may do: {}.", printable(weakening.gap));
  if (std::ranges::any_of(rows, &OrderAdvice::load_buffering)) {
    text +=
        " Warning: the orders marked * let a store pass an earlier load. The model has no such "
        "load buffering, but C++ and Arm do, so keep them as written unless you can show that it "
        "does no harm.";
  }
  if (std::ranges::any_of(rows, &OrderAdvice::mixes_seq_cst)) {
    text +=
        " Warning: the orders marked + take seq_cst from a store while a load of it keeps seq_cst. "
        "That load may then miss the store, which can take more threads and calls to do harm "
        "than were tried.";
  }
  return text;
}

std::string memory_orders_text(const Result& result, const TextStyle& style) {
  if (!result.fibers.weakening) return "";
  const std::vector<OrderAdvice>& rows = result.fibers.memory_orders;
  if (rows.empty()) return "\n" + weakening_words(result) + "\n";
  std::string text =
      fmt::format("\n{}:\n{}{}\n",
                  style.paint(Tone::strong, result.fibers.weakening->strengthens
                                                ? "Stronger orders that remove the fault"
                                                : "The weakest memory orders"),
                  advice_table(rows, style), weakening_words(result));
  std::string replays;
  for (const OrderAdvice& row : rows) {
    for (const RefutedOrder& refuted : row.next_weaker) {
      replays +=
          fmt::format("  {} as {}: {}\n", position_text(row),
                      orders_text(refuted.order, refuted.failure_order), printable(refuted.reason));
      if (!refuted.command.empty())
        replays += fmt::format("    Replay: {}\n", printable(refuted.command));
    }
  }
  return replays.empty() ? text : text + "\nThe faults of the next weaker orders:\n" + replays;
}

}  // namespace jostle

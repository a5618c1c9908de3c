#pragma once

#include <string>
#include <string_view>

#include "history/history.hpp"

// The event notation: `A q.enq(3)`, then `A q:void`, one event a line in time order.
namespace jostle {

History read_events(std::string_view text);
/// Rejects a history whose meaning the notation cannot keep.
std::string write_events(const History& history);

}  // namespace jostle

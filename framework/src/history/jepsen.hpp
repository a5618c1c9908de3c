#pragma once

#include <string_view>

#include "history/history.hpp"

// Jepsen's histories. A register starts as nil, a :fail call never happened, an :info call stays
// pending, and events of the nemesis are no calls.
namespace jostle {

/// Maps such as `{:process 0, :type :invoke, :f :read, :value nil}`, alone or in a vector or list.
bool looks_like_edn(std::string_view text);
History read_edn(std::string_view text);

/// Lines such as `INFO jepsen.util - 0 :invoke :read nil`, alone or among the others of a log.
bool looks_like_jepsen_log(std::string_view text);
History read_jepsen_log(std::string_view text);

}  // namespace jostle

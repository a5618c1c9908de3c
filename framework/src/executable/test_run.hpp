#pragma once

#include <functional>

#include "engines/common/test_request.hpp"
#include "result/result.hpp"

namespace jostle {

/// Runs the test of this process as often as the request allows, or replays one of its runs.
/// `go_on` continues the start of the process, and never returns. The findings of a search on
/// fibers have a token and nothing else.
Result run_test(const TestRequest& request, const std::function<void()>& go_on);

}  // namespace jostle

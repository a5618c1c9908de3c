#pragma once

#include <functional>

namespace jostle {

/// Does the work while the executable's test frameworks tell the engine of each check that fails.
void within_test_frameworks(const std::function<void()>& work);
/// Whether it has one that cannot.
bool has_unheard_test_framework();

}  // namespace jostle

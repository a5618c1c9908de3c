#pragma once

#include "engines/fibers/weaken/order_sites.hpp"
#include "result/result.hpp"

// Sites and strengths in the words of a result.
namespace jostle {

/// `seen` has the bits of OrderTable::Seen under the advice.
OrderAdvice advice_for(const OrderSite& site, Strength strength, std::uint8_t seen);
RefutedOrder refuted_order(const OrderSite& site, Strength strength, const Finding& fault);

}  // namespace jostle

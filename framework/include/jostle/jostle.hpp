#pragma once

#include "jostle/containers.hpp"
#include "jostle/keyed.hpp"
#include "jostle/litmus.hpp"
#include "jostle/modelled.hpp"
#include "jostle/registers.hpp"

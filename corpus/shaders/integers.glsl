// For each width of integer: S is signed, and U is not.
u64vec4 words = operands();
U x = U(words.x), y = U(words.y), count = U(words.z >> (words.w & 7));
S a = S(x), b = S(y);
CASE(PAIR(x + y, x - y))
CASE(x * y)
CASE(PAIR(x / y, x % y))
CASE(PAIR(a / b, a % b))
CASE(PAIR(x / U(7), a / S(-5)))
CASE(PAIR(-a, ~x))
CASE(PAIR(x & y, (x | y) ^ count))
CASE(x << count)
CASE(PAIR(x >> count, a >> count))
CASE(bvec4(x < y, a < b, x == y, a >= b))
CASE(PAIR(abs(a), sign(a)))
CASE(PAIR(min(x, y), min(a, b)))
CASE(PAIR(max(x, y), max(a, b)))
CASE(PAIR(clamp(x, y, count), clamp(a, b, S(count))))
CASE(PAIR(float16_t(x), float16_t(a)))
CASE(PAIR(float(x), float(a)))
CASE(PAIR(double(x), double(a)))
CASE(PAIR(uint64_t(x), int64_t(a)))
CASE(PAIR(uint8_t(x), int16_t(a)))

// Two numbers from 0 to 1 for each cell of a grid.
vec2 hash(ivec2 cell) {
    uint state = uint(cell.x) * 0x9e3779b1u ^ uint(cell.y) * 0x7feb352du;
    state = (state ^ state >> 15) * 0x846ca68bu;
    state = (state ^ state >> 13) * 0x9e3779b1u;
    state ^= state >> 16;
    return vec2(state & 0xffffu, state >> 16) / 65536.0;
}

!> The staggered grid of the kinematic and the cloud model, and its boundaries. A vertical plane has ny = 1, and so has
!> a grid about an axis, which turns about its first side: x is then the radius.
!>
!> Work is done on padded fields q(point, level), which go on for a halo beyond every boundary. A level's rows lie end
!> to end, so that one long loop covers them all. A wind has the index of the cell whose far face it lies on.
module gf_transport_grids
  use gf_kinds, only: wp
  implicit none
  private
  public :: make_grid, row_start, pad, unpad, fill_halo, fill_inflow

  integer, parameter, public :: halo = 3
  !> At an open boundary, air that enters carries the inflow value and air that leaves carries its own.
  integer, parameter, public :: open_boundary = 1, periodic_boundary = 2, wall_boundary = 3
  !> Where a field lies: on the faces across one of the axes, or at the cells' centres.
  integer, parameter, public :: x_axis = 1, y_axis = 2, z_axis = 3, centres = 0
  integer, parameter, public :: rise(centres:z_axis) = [0, 0, 0, 1]  ! in levels, to the next point along an axis

  type, public :: grid_t
    integer :: n(3)                     ! cells along x, y and z
    integer :: boundary(3)              ! at both ends of each axis
    logical :: axisymmetric
    integer :: last_axis                ! of the horizontal ones along which anything changes
    integer :: points                   ! in a padded level
    integer :: first, last              ! the points of its first and last cell
    integer :: shift(centres:z_axis)    ! in points, to the next along an axis; 0 along y if ny = 1
    logical :: third_order_z = .false.  ! whether vertical advection is of third order, and not of fifth
    logical :: flux_limiter = .false.   ! whether the fluxes of scalars are limited against overshoots
    real(wp) :: spacing(2)              ! along x and y [m]
    real(wp), allocatable :: z(:), z_w(:)              ! heights of the levels 1:nz and of their faces 0:nz [m]
    real(wp), allocatable :: dz(:), dz_w(:)            ! the levels' depths, and the distances across their faces [m]
    real(wp), allocatable :: density(:), density_w(:)  ! of dry air, at the same two sets of heights [kg m-3]
    ! By point, at the cells and at their far sides. Without an axis all are 1, so one formula serves every geometry.
    real(wp), allocatable :: r(:), r_side(:)           ! [m]
    real(wp), allocatable :: per_r(:), per_r_side(:)   ! 0 on the axis [m-1]
  end type grid_t

contains

  pure type(grid_t) function make_grid(nx, ny, spacing, z_faces, boundary, density, density_w, axisymmetric) &
    result(grid)
    integer, intent(in) :: nx, ny, boundary(3)
    real(wp), intent(in) :: spacing(2), z_faces(0:)  ! [m]
    real(wp), intent(in) :: density(:)               ! [kg m-3]
    real(wp), intent(in), optional :: density_w(0:)  ! by default that of the level above, or of the last [kg m-3]
    logical, intent(in), optional :: axisymmetric
    integer :: i, nz

    nz = size(density)
    grid%n = [nx, ny, nz]
    grid%boundary = boundary
    grid%spacing = spacing
    grid%last_axis = merge(y_axis, x_axis, ny > 1)
    grid%shift = [0, 1, merge(nx + 2*halo, 0, ny > 1), 0]
    grid%points = (nx + 2*halo)*merge(ny + 2*halo, 1, ny > 1)
    grid%first = row_start(grid, 1) + 1
    grid%last = row_start(grid, ny) + nx

    grid%z = 0.5_wp*(z_faces(:nz - 1) + z_faces(1:))
    grid%dz = z_faces(1:) - z_faces(:nz - 1)
    grid%density = density
    allocate (grid%z_w(0:nz), source=z_faces)
    allocate (grid%dz_w(0:nz), grid%density_w(0:nz))
    grid%dz_w(1:nz - 1) = grid%z(2:) - grid%z(:nz - 1)
    grid%dz_w([0, nz]) = grid%dz([1, nz])
    grid%density_w(:nz - 1) = density
    grid%density_w(nz) = density(nz)
    if (present(density_w)) grid%density_w(:) = density_w

    allocate (grid%r(grid%points), source=1.0_wp)
    grid%r_side = grid%r
    grid%axisymmetric = .false.
    if (present(axisymmetric)) grid%axisymmetric = axisymmetric
    if (grid%axisymmetric) then
      do i = 1, grid%points
        grid%r_side(i) = (i - halo)*spacing(1)
      end do
      grid%r = grid%r_side - 0.5_wp*spacing(1)
    end if
    grid%per_r = 1.0_wp/grid%r
    grid%per_r_side = merge(1.0_wp/max(grid%r_side, tiny(spacing)), 0.0_wp, grid%r_side > 0.0_wp)
  end function make_grid

  !> The point of cell (i, j) is this plus i.
  elemental integer function row_start(grid, j)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: j
    row_start = halo + (j - 1 + halo)*grid%shift(y_axis)
  end function row_start

  !> Copy a level of a field into a padded level. On the faces across x or y, the field has the first boundary too.
  pure subroutine pad(grid, place, field, level)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: place
    real(wp), intent(in) :: field(merge(0, 1, place == x_axis):grid%n(1), &
                                  merge(0, 1, place == y_axis):grid%n(2))  ! [any]
    real(wp), intent(inout) :: level(grid%points)                          ! [any]
    integer :: j

    do j = lbound(field, 2), grid%n(2)
      level(row_start(grid, j) + lbound(field, 1):row_start(grid, j) + grid%n(1)) = field(:, j)
    end do
  end subroutine pad

  !> The reverse of pad.
  pure subroutine unpad(grid, place, level, field)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: place
    real(wp), intent(in) :: level(grid%points)                              ! [any]
    real(wp), intent(out) :: field(merge(0, 1, place == x_axis):grid%n(1), &
                                   merge(0, 1, place == y_axis):grid%n(2))  ! [any]
    integer :: j

    do j = lbound(field, 2), grid%n(2)
      field(:, j) = level(row_start(grid, j) + lbound(field, 1):row_start(grid, j) + grid%n(1))
    end do
  end subroutine unpad

  !> Along an axis, the indices of the halo, and those whose values they take: the far side's, the mirror image's, or
  !> the nearest. The mirror image of a wind across the boundary blows the other way.
  pure subroutine find_images(grid, axis, place, beyond, image, sense)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: axis, place
    integer, intent(out) :: beyond(2*halo), image(2*halo)
    real(wp), intent(out) :: sense(2*halo)  ! [1]
    integer :: h, n, lowest

    n = grid%n(axis)
    lowest = merge(0, 1, place == axis)
    do h = 1, 2*halo
      beyond(h) = merge(h - halo, n + h - halo, h <= halo)
      image(h) = beyond(h)
      sense(h) = 1.0_wp
      if (grid%boundary(axis) == periodic_boundary) then
        image(h) = modulo(beyond(h) - 1, n) + 1
      else if (grid%boundary(axis) == wall_boundary .or. (grid%axisymmetric .and. axis == x_axis .and. h <= halo)) then
        image(h) = merge(lowest, 2*n + lowest, h <= halo) - beyond(h)
        if (place == axis .and. beyond(h) /= 0) sense(h) = -1.0_wp
      end if
      image(h) = max(lowest, min(n, image(h)))
    end do
  end subroutine find_images

  !> Fill the halo that level k of q feeds: its sides and, near the bottom and top, the levels beyond.
  pure subroutine fill_halo(grid, place, k, q)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: place, k
    real(wp), intent(inout) :: q(grid%points, 1 - halo:grid%n(3) + halo)  ! [any]
    integer :: beyond(2*halo), image(2*halo), h, i, j, m
    real(wp) :: sense(2*halo)

    call find_images(grid, x_axis, place, beyond, image, sense)
    do j = merge(0, 1, place == y_axis), grid%n(2)
      m = row_start(grid, j)
      do h = 1, 2*halo
        q(m + beyond(h), k) = sense(h)*q(m + image(h), k)
      end do
    end do
    if (grid%last_axis == y_axis) then
      call find_images(grid, y_axis, place, beyond, image, sense)
      do h = 1, 2*halo
        do i = 1 - halo, grid%n(1) + halo
          q(row_start(grid, beyond(h)) + i, k) = sense(h)*q(row_start(grid, image(h)) + i, k)
        end do
      end do
    end if
    if (k > halo .and. k < grid%n(3) - halo) return
    call find_images(grid, z_axis, place, beyond, image, sense)
    do h = 1, 2*halo
      if (image(h) == k) q(:, beyond(h)) = sense(h)*q(:, k)
    end do
  end subroutine fill_halo

  !> After fill_halo: where the wind blows into level k through an open boundary, the halo takes the inflow value.
  pure subroutine fill_inflow(grid, wind, k, inflow, q)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: wind(grid%points, 1 - halo:grid%n(3) + halo, z_axis)  ! [m s-1]
    integer, intent(in) :: k
    real(wp), intent(in) :: inflow                                        ! [any]
    real(wp), intent(inout) :: q(grid%points, 1 - halo:grid%n(3) + halo)  ! [any]
    integer :: h, j, m, row

    associate (nx => grid%n(1), ny => grid%n(2), nz => grid%n(3), is_open => grid%boundary == open_boundary)
      do j = 1, merge(ny, 0, is_open(x_axis))
        m = row_start(grid, j)
        if (wind(m, k, x_axis) > 0.0_wp) q(m + 1 - halo:m, k) = inflow
        if (wind(m + nx, k, x_axis) < 0.0_wp) q(m + nx + 1:m + nx + halo, k) = inflow
      end do
      row = grid%shift(y_axis)
      do h = 1, merge(halo, 0, is_open(y_axis) .and. ny > 1)
        m = row_start(grid, 0)
        where (wind(m + 1:m + nx, k, y_axis) > 0.0_wp) q(m - (h - 1)*row + 1:m - (h - 1)*row + nx, k) = inflow
        m = row_start(grid, ny)
        where (wind(m + 1:m + nx, k, y_axis) < 0.0_wp) q(m + h*row + 1:m + h*row + nx, k) = inflow
      end do
      do h = 1, merge(halo, 0, is_open(z_axis))
        if (k == 1) where (wind(:, 0, z_axis) > 0.0_wp) q(:, 1 - h) = inflow
        if (k == nz) where (wind(:, nz, z_axis) < 0.0_wp) q(:, nz + h) = inflow
      end do
    end associate
  end subroutine fill_inflow
end module gf_transport_grids
